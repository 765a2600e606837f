/* The store's format, and the tables that format 2 adds to format 1. Private to pki/db/. */
#pragma once

enum {
    PKI_FORMAT = 2
};

/* A store of format 1 has no id, and counts as having this one. It keeps it after its upgrade. */
#define PKI_FORMAT_1_ID "format-1"

/* Statements that create tables and indexes, and then NULL. They are written once for both databases. The
 * column types are TEXT, INTEGER and BLOB, and the PostgreSQL driver puts its own in their place. */
extern const char *const pki_format_2_tables[];
