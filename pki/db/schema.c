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

    /* What the administrator has decided about a row of `certificates`. See PkiStored. `approval` is NULL
     * unless it is approved, and is the same for the two certificates of a pair. */
    "CREATE TABLE imports (address TEXT NOT NULL, fingerprint TEXT NOT NULL, overrules INTEGER NOT NULL,"
    " approval TEXT, PRIMARY KEY (address, fingerprint))",

    /* See pki/store/pending.c. */
    "CREATE TABLE pending (address TEXT NOT NULL, fingerprint TEXT NOT NULL, twin TEXT NOT NULL,"
    " domain TEXT NOT NULL, first_seen INTEGER NOT NULL, last_seen INTEGER NOT NULL, der BLOB NOT NULL,"
    " issuers BLOB NOT NULL, PRIMARY KEY (address, fingerprint, twin))",
    "CREATE INDEX pending_by_age ON pending (last_seen, domain)",

    /* See pki/store/encrypted_to.c. */
    "CREATE TABLE encrypted_to (address TEXT PRIMARY KEY, since INTEGER NOT NULL, claims INTEGER NOT NULL)",

    NULL,
};
