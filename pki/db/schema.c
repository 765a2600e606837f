#include "pki/db/schema.h"

#include <stddef.h>

/* Each table also needs an entry in pki/store/copy.c, or `store copy` and `backup` would leave it out. */
const char *const pki_format_2_tables[] = {
    /* The ids by which pki/db/presence.h tells this store from another one in its place. */
    "CREATE TABLE store_id (id TEXT PRIMARY KEY NOT NULL)",

    /* Blocked and retired keys; see pki/store/marks.c. The index lets the sum be read without the rows. */
    "CREATE TABLE marks (key_id TEXT NOT NULL, kind INTEGER NOT NULL, marked_at INTEGER NOT NULL,"
    " nonce INTEGER NOT NULL, addresses TEXT NOT NULL, der BLOB NOT NULL, PRIMARY KEY (key_id, kind))",
    "CREATE INDEX marks_by_nonce ON marks (nonce)",

    NULL,
};
