/* The store's operations in SQL. */
#include "pki/store/database.h"
#include "pki/store/store.h"

/* Two connections, so that look-ups go on while a write waits for another process. */
typedef struct {
    PkiStore store;
    PkiDatabase reader, writer;
} Store;

static bool reading(PkiStore *store, PkiTransaction *transaction, void *data, GError **error)
{
    return pki_database_run(&((Store *)store)->reader, false, transaction, data, error);
}

static bool writing(PkiStore *store, PkiTransaction *transaction, void *data, GError **error)
{
    return pki_database_run(&((Store *)store)->writer, true, transaction, data, error);
}

/* Certificates in DER, one after the other. */
static bool read_certs(sqlite3_stmt *row, int column, GPtrArray *certs)
{
    const uint8_t *at = sqlite3_column_blob(row, column);

    for (long left = sqlite3_column_bytes(row, column); left > 0;) {
        const uint8_t *start = at;
        g_autoptr(X509) cert = d2i_X509(NULL, &at, left);

        if (!cert)
            return false;
        pki_certs_add(certs, cert);
        left -= at - start;
    }
    return true;
}

static GBytes *join_certs(const GPtrArray *certs)
{
    GByteArray *joined = g_byte_array_new();

    for (unsigned i = 0; certs && i < certs->len; i++) {
        g_autoptr(GBytes) der = pki_cert_der(certs->pdata[i]);

        g_byte_array_append(joined, g_bytes_get_data(der, NULL), g_bytes_get_size(der));
    }
    return g_byte_array_free_to_bytes(joined);
}

typedef struct {
    const char *address;
    PkiVisitor *visitor;
    void *data;
} Visit;

#define SELECT "SELECT address, learned_in IS NOT NULL, der, issuers FROM certificates "

static bool run_visit(PkiDatabase *database, void *data, GError **error)
{
    const Visit *visit = data;
    g_autoptr(sqlite3_stmt) query = visit->address
        ? pki_database_prepare(database, error, SELECT "WHERE address = ? ORDER BY not_before DESC", "t",
                               visit->address)
        : pki_database_prepare(database, error, SELECT "ORDER BY address, not_before DESC", "");

    for (bool row; pki_database_step(database, query, &row, error);) {
        g_autoptr(GPtrArray) own = pki_certs_new();
        g_autoptr(GPtrArray) issuers = pki_certs_new();

        if (!row)
            return true;

        char *address = (char *)sqlite3_column_text(query, 0);
        if (!address || !read_certs(query, 2, own) || own->len != 1 || !read_certs(query, 3, issuers)) {
            ERR_clear_error();
            return fail(error, ERROR_SYSTEM,
                        "the certificate store %s has a damaged entry for <%s>; remove it", database->path,
                        address ? address : "");
        }
        if (!visit->visitor(&(PkiStored){address, sqlite3_column_int(query, 1) ? PKI_LEARNED : PKI_IMPORTED,
                                         own->pdata[0], issuers},
                            visit->data))
            return true;
    }
    return false;
}

static bool visit(PkiStore *store, const char *address, PkiVisitor *visitor, void *data, GError **error)
{
    return reading(store, run_visit, &(Visit){address, visitor, data}, error);
}

static bool run_capabilities(PkiDatabase *database, void *data, GError **error)
{
    PkiLesson *known = data;
    g_autoptr(sqlite3_stmt) query =
        pki_database_prepare(database, error,
                             "SELECT capabilities FROM correspondents WHERE address = ? AND profile = ? AND "
                             "capabilities IS NOT NULL",
                             "tt", known->address, known->profile);
    bool row;

    if (!pki_database_step(database, query, &row, error))
        return false;
    if (row) {
        const void *der = sqlite3_column_blob(query, 0);
        known->capabilities = g_bytes_new(der, sqlite3_column_bytes(query, 0));
    }
    return true;
}

static bool capabilities(PkiStore *store, const char *address, const char *profile, GBytes **found,
                         GError **error)
{
    PkiLesson known = {address, profile};
    bool done = reading(store, run_capabilities, &known, error);

    *found = known.capabilities;
    return done;
}

/* With no profile it is imported. Learning never demotes an imported certificate. */
static bool put(PkiDatabase *database, const char *address, const char *profile, X509 *cert,
                const GPtrArray *issuers, GError **error)
{
    g_autofree char *fingerprint = pki_cert_fingerprint(cert);
    g_autoptr(GBytes) der = pki_cert_der(cert);
    g_autoptr(GBytes) chain = join_certs(issuers);

    return pki_database_do(
        database,
        pki_database_prepare(
            database, error,
            "INSERT INTO certificates VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET"
            " learned_in = NULL, issuers = iif(length(excluded.issuers), excluded.issuers, issuers)",
            "tttibb", address, fingerprint, profile, pki_cert_not_before(cert), der, chain),
        error);
}

static bool run_import(PkiDatabase *database, void *data, GError **error)
{
    const GPtrArray *all = data;

    for (unsigned i = 0; i < all->len; i++) {
        const PkiStored *stored = all->pdata[i];

        if (!put(database, stored->address, NULL, stored->cert, stored->issuers, error))
            return false;
    }
    return true;
}

static bool import(PkiStore *store, const GPtrArray *stored, GError **error)
{
    return writing(store, run_import, (void *)stored, error);
}

/* A message without a certificate or capabilities leaves the known ones in place. */
static bool run_learn(PkiDatabase *database, void *data, GError **error)
{
    const PkiLesson *lesson = data;

    if (!pki_database_do(database,
                         pki_database_prepare(database, error,
                                              "INSERT INTO correspondents VALUES (?, ?, ?, ?) ON CONFLICT DO "
                                              "UPDATE SET signed_at = excluded.signed_at,"
                                              " capabilities = coalesce(excluded.capabilities, capabilities) "
                                              "WHERE excluded.signed_at >= signed_at",
                                              "ttib", lesson->address, lesson->profile, lesson->signed_at,
                                              lesson->capabilities),
                         error))
        return false;
    if (!lesson->cert || sqlite3_changes(database->connection) == 0)
        return true;
    return pki_database_do(
               database,
               pki_database_prepare(database, error,
                                    "DELETE FROM certificates WHERE address = ? AND learned_in = ?", "tt",
                                    lesson->address, lesson->profile),
               error)
        && put(database, lesson->address, lesson->profile, lesson->cert, lesson->issuers, error);
}

static bool learn(PkiStore *store, const PkiLesson *lesson, GError **error)
{
    return writing(store, run_learn, (void *)lesson, error);
}

typedef struct {
    const char *address, *fingerprint;
    unsigned count;
} Removal;

static bool run_remove(PkiDatabase *database, void *data, GError **error)
{
    Removal *removal = data;

    if (!pki_database_do(database,
                         pki_database_prepare(database, error,
                                              "DELETE FROM certificates WHERE address = ? OR fingerprint = ?",
                                              "tt", removal->address, removal->fingerprint),
                         error))
        return false;
    removal->count = sqlite3_changes(database->connection);
    return pki_database_do(database,
                           pki_database_prepare(database, error,
                                                "DELETE FROM correspondents WHERE address = ?", "t",
                                                removal->address),
                           error);
}

static bool remove_matches(PkiStore *store, const char *address, const char *fingerprint, unsigned *count,
                           GError **error)
{
    Removal removal = {address, fingerprint};
    bool done = writing(store, run_remove, &removal, error);

    *count = removal.count;
    return done;
}

static void store_free(PkiStore *store)
{
    pki_database_clear(&((Store *)store)->reader);
    pki_database_clear(&((Store *)store)->writer);
    g_free(store);
}

PkiStore *pki_store_sqlite(const char *folder)
{
    static const PkiStoreType type = {visit, capabilities, import, learn, remove_matches, store_free};
    Store *store = g_new(Store, 1);

    store->store.type = &type;
    pki_database_init(&store->reader, folder);
    pki_database_init(&store->writer, folder);
    return &store->store;
}
