/* Learned intermediate CAs. They are rows of `certificates` with an empty address. Their column `learned_in`
 * holds two tags: a hash of the CA's name, for searching, and a hash that identifies its branch, for
 * counting.
 *
 * A branch is a CA directly under a trust anchor, together with all CAs below it. The owner of a CA can
 * create any number of further CAs, but only in that branch. So the limit for each branch keeps one owner
 * from filling the store. */
#include "base/text.h"
#include "pki/store/tables.h"

enum {
    BRANCH_MAX = 32,
    TOTAL_MAX = 500,
    CHAIN_SIZE_MAX = 32 << 10,
};

#define LEARNED "FROM certificates WHERE address = '' AND learned_in IS NOT NULL"
#define NAME_TAG "substr(learned_in, 1, 8)"
#define BRANCH_TAG "substr(learned_in, 9)"

static char *name_tag(const X509_NAME *name)
{
    return g_strdup_printf("%08lX", X509_NAME_hash_ex(name, NULL, NULL, NULL));
}

/* A branch is identified by the public key of its top CA, because all certificates of that CA have the same
 * key. */
static char *branch_tag(X509 *top)
{
    uint8_t digest[EVP_MAX_MD_SIZE];

    if (!X509_pubkey_digest(top, EVP_sha256(), digest, NULL))
        g_error("out of memory");
    return text_hex(digest, 16);
}

typedef struct {
    X509 *cert;
    const GPtrArray *issuers;
    const char *fingerprint, *branch;
    int64_t should_store;
} Learning;

static bool run_should_store(PkiSession *session, void *data, GError **error)
{
    Learning *learning = data;

    return pki_sql(
        session, &(PkiRows){pki_row_number, &learning->should_store}, error,
        "SELECT CASE WHEN EXISTS (SELECT 1 FROM certificates WHERE address = '' AND fingerprint = $1)"
        " THEN 0 WHEN (SELECT count(*) " LEARNED " AND " BRANCH_TAG " = $2) >= $3"
        " THEN 0 WHEN (SELECT count(*) " LEARNED ") >= $4 THEN 0 ELSE 1 END",
        "ttii", learning->fingerprint, learning->branch, (int64_t)BRANCH_MAX, (int64_t)TOTAL_MAX);
}

/* Checks again, because another process may have written since the first check. */
static bool run_learn(PkiSession *session, void *data, GError **error)
{
    const Learning *learning = data;
    g_autofree char *name = name_tag(X509_get_subject_name(learning->cert));
    g_autofree char *tags = g_strconcat(name, learning->branch, NULL);

    return run_should_store(session, data, error)
        && (!learning->should_store
            || pki_certificates_put(session, "", tags, learning->cert, learning->issuers, error));
}

static bool is_small(X509 *cert, const GPtrArray *issuers)
{
    int64_t size = i2d_X509(cert, NULL);

    for (unsigned i = 0; i < issuers->len; i++)
        size += i2d_X509(issuers->pdata[i], NULL);
    return size <= CHAIN_SIZE_MAX;
}

bool pki_store_learn_intermediate(PkiStore *store, X509 *cert, const GPtrArray *issuers, GError **error)
{
    g_autofree char *fingerprint = pki_cert_fingerprint(cert);
    g_autofree char *branch = branch_tag(issuers->len ? issuers->pdata[0] : cert);
    Learning learning = {cert, issuers, fingerprint, branch, .should_store = true};

    if (!is_small(cert, issuers))
        return true;
    return pki_database_run(store, PKI_READ, run_should_store, &learning, error)
        && (!learning.should_store || pki_database_run(store, PKI_WRITE, run_learn, &learning, error));
}

typedef struct {
    const PkiStore *store;
    const char *name;
    GPtrArray *found;
} Search;

static bool read_row(const PkiValue *row, void *data, GError **error)
{
    const Search *search = data;

    return pki_certificates_read(search->store, row, search->found, error);
}

static bool run_search(PkiSession *session, void *data, GError **error)
{
    const Search *search = data;

    return pki_sql(session, &(PkiRows){read_row, data}, error,
                   "SELECT " PKI_CERTIFICATE_COLUMNS " " LEARNED " AND " NAME_TAG " = $1"
                   " ORDER BY length(issuers), not_before DESC, fingerprint",
                   "t", search->name);
}

GPtrArray *pki_store_find_intermediates(PkiStore *store, const X509_NAME *name, GError **error)
{
    g_autoptr(GPtrArray) found = pki_stored_array_new();
    g_autofree char *tag = name_tag(name);

    if (pki_database_run(store, PKI_READ, run_search, &(Search){store, tag, found}, error))
        return g_steal_pointer(&found);
    error_set_detail(error, ERROR_DETAIL_STORE);
    return NULL;
}
