/* Transactions, and SQL statements with parameters. A driver implements them for one kind of database, so
 * that the queries in pki/store/ are the same for SQLite and PostgreSQL. */
#pragma once

#include "base/error.h"

typedef struct PkiStore PkiStore;

typedef enum {
    PKI_READ,        /* only reads; each statement may see newer data than the one before */
    PKI_SNAPSHOT,    /* only reads; all statements see the same data */
    PKI_WRITE,       /* others may write at the same time, but not to the rows that this one has written */
    PKI_QUICK_WRITE, /* the same, but it fails soon if another writer has locked a SQLite file */
} PkiAccess;

/* A parameter, or a column of a row. `data` is NULL if and only if the value is SQL's NULL. A column's data
 * ends with a NUL byte that `size` does not count. */
typedef struct {
    const char *data;
    size_t size;
    int64_t number;
} PkiValue;

enum {
    PKI_MAX_VALUES = 12
};

typedef bool PkiRowReader(const PkiValue *row, void *data, GError **error);

/* Receives the rows that a statement returns, and counts them. */
typedef struct {
    PkiRowReader *read; /* may be NULL */
    void *data;
    unsigned count;
} PkiRows;

typedef struct {
    const char *sql;   /* a string literal, with $1, $2 and so on for the parameters */
    const char *types; /* a letter for each parameter: t for text, i for int64_t, and b for GBytes */
    PkiValue values[PKI_MAX_VALUES];
} PkiSql;

/* A connection, as a transaction sees it. It is the first member of each driver's own connection struct. */
typedef struct {
    PkiStore *store;
    /* Reading does not upgrade a store of format 1. The tables of pki/db/schema.c do not exist in it, and
     * count as empty. This is never true in a transaction that writes. */
    bool is_format_1;
    bool lacks_fetched; /* a SQLite file of format 1 also has no table `fetched` */
} PkiSession;

typedef bool PkiTransaction(PkiSession *session, void *data, GError **error);

typedef struct {
    /* Runs a transaction. The driver may run it a second time if its first statement failed before it
     * returned a row. If the store does not exist yet, a read may succeed without running the transaction. */
    bool (*run)(PkiStore *store, PkiAccess access, PkiTransaction *transaction, void *data, GError **error);
    bool (*execute)(PkiSession *session, const PkiSql *sql, PkiRows *rows, GError **error);
    void (*disconnect)(PkiStore *store); /* no transaction may be running */
    void (*clear)(PkiStore *store);
    bool is_shared; /* several gateways use it, so several may write at the same time */
} PkiDbDriver;

/* The first member of each driver's own store struct. */
struct PkiStore {
    const PkiDbDriver *driver;
    char *name;
    GStrv files;
    /* For pki/db/presence.h: */
    char *record_path; /* NULL if the store is not watched */
    bool may_be_replaced;
    _Atomic bool has_vanished, has_tried_to_record;
};

MUST_USE bool pki_database_run(PkiStore *store, PkiAccess access, PkiTransaction *transaction, void *data,
                               GError **error);
/* Executes one statement. It takes one more argument for each letter of `types`. A NULL pointer is SQL's
 * NULL. `rows` may be NULL. */
MUST_USE bool pki_sql(PkiSession *session, PkiRows *rows, GError **error, const char *sql, const char *types,
                      ...);
/* The same, with the parameters in an array, such as a row of another query. */
MUST_USE bool pki_sql_with_row(PkiSession *session, GError **error, const char *sql, const char *types,
                               const PkiValue *row);
/* A row reader that stores the first column in an int64_t. */
PkiRowReader pki_row_number;
/* Returns a copy of the value's data, or NULL for SQL's NULL. */
GBytes *pki_value_bytes(const PkiValue *value);

/* These return false, with an error that names the store. */
bool pki_database_fail(const PkiStore *store, const char *cause, GError **error);
bool pki_database_fail_too_new(const PkiStore *store, int64_t format, GError **error);
