#include "pki/db/schema.h"

#include <stddef.h>

/* Each table also needs an entry in pki/store/copy.c, or `store copy` and `backup` would leave it out. */
const char *const pki_format_2_tables[] = {
    /* One row: a random number that tells this store from a new and empty one in its place. */
    "CREATE TABLE store_id (id TEXT NOT NULL)",

    NULL,
};
