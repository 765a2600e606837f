#include "pki/store/imported_cas.h"

#include "pki/store/tables.h"

#define IMPORTED "FROM certificates WHERE address = '' AND learned_in IS NULL"

/* The last answer, of any store. */
static struct {
    GMutex lock;
    char *fingerprints;
    GPtrArray *certs;
} last;

typedef struct {
    const PkiStore *store;
    GString *fingerprints;
    GPtrArray *certs;
} Reading;

static bool read_fingerprint(const PkiValue *row, void *data, G_GNUC_UNUSED GError **error)
{
    g_string_append_len(((Reading *)data)->fingerprints, row[0].data, (gssize)row[0].size);
    return true;
}

static bool read_cert(const PkiValue *row, void *data, GError **error)
{
    const Reading *reading = data;
    g_autoptr(GPtrArray) stored = pki_stored_array_new();

    if (!pki_certificates_read(reading->store, row, stored, error))
        return false;

    X509 *cert = ((const PkiStored *)stored->pdata[0])->cert;
    X509_up_ref(cert);
    g_ptr_array_add(reading->certs, cert);
    return read_fingerprint(&row[4], data, error);
}

static GPtrArray *recall(const char *fingerprints)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&last.lock);

    return g_strcmp0(last.fingerprints, fingerprints) == 0 ? g_ptr_array_ref(last.certs) : NULL;
}

static void remember(const Reading *reading)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&last.lock);

    g_free(last.fingerprints);
    g_clear_pointer(&last.certs, g_ptr_array_unref);
    last.fingerprints = g_strdup(reading->fingerprints->str);
    last.certs = g_ptr_array_ref(reading->certs);
}

static bool run_list(PkiSession *session, void *data, GError **error)
{
    g_string_truncate(((Reading *)data)->fingerprints, 0);
    return pki_sql(session, &(PkiRows){read_fingerprint, data}, error,
                   "SELECT fingerprint " IMPORTED " ORDER BY fingerprint", "");
}

static bool run_read(PkiSession *session, void *data, GError **error)
{
    Reading *reading = data;

    g_string_truncate(reading->fingerprints, 0);
    g_ptr_array_set_size(reading->certs, 0);
    return pki_sql(session, &(PkiRows){read_cert, data}, error,
                   "SELECT " PKI_CERTIFICATE_COLUMNS ", fingerprint " IMPORTED " ORDER BY fingerprint", "");
}

/* OpenSSL takes the first issuer that fits, so the newest comes first. GLib's sort is stable. */
static int newest_first(const void *one, const void *other)
{
    return ASN1_TIME_compare(X509_get0_notBefore(*(X509 *const *)other),
                             X509_get0_notBefore(*(X509 *const *)one));
}

static GPtrArray *read_all(PkiStore *store, GError **error)
{
    g_autoptr(GString) fingerprints = g_string_new(NULL);
    g_autoptr(GPtrArray) certs = pki_certs_new();
    Reading reading = {store, fingerprints, certs};

    if (!pki_database_run(store, PKI_READ, run_list, &reading, error))
        return NULL;

    GPtrArray *known = recall(fingerprints->str);
    if (known || !pki_database_run(store, PKI_READ, run_read, &reading, error))
        return known;
    g_ptr_array_sort(certs, newest_first);
    remember(&reading);
    return g_steal_pointer(&certs);
}

GPtrArray *pki_store_imported_cas(PkiStore *store, GError **error)
{
    GPtrArray *certs = read_all(store, error);

    if (!certs)
        error_set_detail(error, ERROR_DETAIL_STORE);
    return certs;
}
