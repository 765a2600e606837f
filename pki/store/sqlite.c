/* The store's operations in SQL. */
#include "asn/reader.h"
#include "base/limits.h"
#include "pki/cert_cache.h"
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
static bool read_certs(PkiStatement *row, int column, GPtrArray *certs)
{
    const uint8_t *data = sqlite3_column_blob(row, column);
    g_autoptr(AsnArena) arena = asn_arena_new(limits_default.asn1_depth);

    for (AsnReader in = asn_reader((AsnBytes){data, sqlite3_column_bytes(row, column)}, arena);
         asn_more(&in);) {
        AsnBytes der;
        g_autoptr(X509) cert = asn_read_element(&in, ASN_SEQUENCE, &der, NULL)
            ? pki_cert_cache_parse(der.data, der.size, NULL)
            : NULL;

        if (!cert)
            return false;
        pki_certs_add(certs, cert);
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
    g_autoptr(PkiStatement) query = visit->address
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
    g_autoptr(PkiStatement) query =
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

/* For a query that gives one truth value, or no row for false. */
static bool ask(PkiDatabase *database, PkiStatement *query, bool *yes, GError **error)
{
    bool done = pki_database_step(database, query, yes, error);

    *yes = *yes && sqlite3_column_int(query, 0);
    g_clear_pointer(&query, pki_database_release);
    return done;
}

/* Whether replacing the learned certificate by the lesson's would leave all as it is. */
static bool holds_cert(PkiDatabase *database, const PkiLesson *lesson, bool *holds, GError **error)
{
    *holds = true;
    if (!lesson->cert)
        return true;

    g_autoptr(GBytes) der = pki_cert_der(lesson->cert);
    g_autoptr(GBytes) chain = join_certs(lesson->issuers);
    return ask(database,
               pki_database_prepare(
                   database, error,
                   "SELECT min(der = ?3 AND (issuers = ?4 OR (learned_in IS NULL AND length(?4) = 0)))"
                   " FROM certificates WHERE address = ?1 AND (learned_in = ?2 OR der = ?3)",
                   "ttbb", lesson->address, lesson->profile, der, chain),
               holds, error);
}

typedef struct {
    const PkiLesson *lesson;
    bool known;
} Recall;

/* A later signing time is news even if all else is the same: it keeps older mail from being replayed to bring
 * back an older certificate. */
static bool run_recall(PkiDatabase *database, void *data, GError **error)
{
    Recall *recall = data;
    const PkiLesson *lesson = recall->lesson;

    return ask(database,
               pki_database_prepare(database, error,
                                    "SELECT signed_at >= ?3 AND (?4 IS NULL OR capabilities IS ?4)"
                                    " FROM correspondents WHERE address = ?1 AND profile = ?2",
                                    "ttib", lesson->address, lesson->profile, lesson->signed_at,
                                    lesson->capabilities),
               &recall->known, error)
        && (!recall->known || holds_cert(database, lesson, &recall->known, error));
}

/* A message without a certificate or capabilities leaves the known ones in place. */
static bool run_learn(PkiDatabase *database, void *data, GError **error)
{
    const PkiLesson *lesson = data;
    bool holds;

    if (!holds_cert(database, lesson, &holds, error)
        || !pki_database_do(
            database,
            pki_database_prepare(database, error,
                                 "INSERT INTO correspondents VALUES (?, ?, ?, ?) ON CONFLICT DO "
                                 "UPDATE SET signed_at = excluded.signed_at,"
                                 " capabilities = coalesce(excluded.capabilities, capabilities) "
                                 "WHERE excluded.signed_at >= signed_at",
                                 "ttib", lesson->address, lesson->profile, lesson->signed_at,
                                 lesson->capabilities),
            error))
        return false;
    if (holds || sqlite3_changes(database->connection) == 0)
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
    Recall recall = {lesson};

    return reading(store, run_recall, &recall, error)
        && (recall.known || writing(store, run_learn, (void *)lesson, error));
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
