/* Transactions, and SQL statements with parameters. A driver implements them for one kind of database, so
 * that the queries in pki/store/ are the same for SQLite and PostgreSQL. */
#pragma once

#include "base/error.h"

typedef struct PkiStore PkiStore;

typedef enum {
    PKI_READ,     /* reads; each statement may see a later state */
    PKI_SNAPSHOT, /* reads of one state */
    PKI_WRITE,    /* others may write at the same time, but not the rows that this has written */
} PkiAccess;

/* A parameter, or a column of a row. `data` is NULL exactly for SQL's NULL, and a column's ends with an
 * uncounted NUL. */
typedef struct {
    const char *data;
    size_t size;
    int64_t number;
} PkiValue;

enum {
    PKI_MAX_VALUES = 8
};

typedef bool PkiRowReader(const PkiValue *row, void *data, GError **error);

/* Where a statement's rows go. */
typedef struct {
    PkiRowReader *read; /* may be NULL */
    void *data;
    unsigned count;
} PkiRows;

typedef struct {
    const char *sql;   /* a literal, with $1 and so on */
    const char *types; /* a letter for each parameter: t for text, i for int64_t, and b for GBytes */
    PkiValue values[PKI_MAX_VALUES];
} PkiSql;

/* The first member of a kind's connection. */
typedef struct {
    const PkiStore *store;
    bool is_format_1; /* a SQLite file of format 1, which reading leaves as it is */
} PkiSession;

typedef bool PkiTransaction(PkiSession *session, void *data, GError **error);

typedef struct {
    /* A transaction whose first statement has failed without a row may be run again. A read of a store that
     * does not exist yet may succeed without running. */
    bool (*run)(PkiStore *store, PkiAccess access, PkiTransaction *transaction, void *data, GError **error);
    bool (*execute)(PkiSession *session, const PkiSql *sql, PkiRows *rows, GError **error);
    void (*clear)(PkiStore *store);
    bool is_shared; /* between gateways, and so with several writers at a time */
} PkiDbDriver;

/* The first member of a kind's own struct. */
struct PkiStore {
    const PkiDbDriver *driver;
    char *name;
};

MUST_USE bool pki_database_run(PkiStore *store, PkiAccess access, PkiTransaction *transaction, void *data,
                               GError **error);
/* Takes an argument for each letter of `types`. Pointers may be NULL, `rows` too. */
MUST_USE bool pki_sql(PkiSession *session, PkiRows *rows, GError **error, const char *sql, const char *types,
                      ...);
/* Keeps the first column in an int64_t. */
PkiRowReader pki_row_number;
/* NULL for SQL's NULL. */
GBytes *pki_value_bytes(const PkiValue *value);

/* These return false, with an error that names the store. */
bool pki_database_fail(const PkiStore *store, const char *cause, GError **error);
bool pki_database_fail_too_new(const PkiStore *store, int64_t format, size_t latest, GError **error);
