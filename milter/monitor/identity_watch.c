#include "milter/monitor/identity_watch.h"

#include "base/warning.h"

#include <stdatomic.h>

#define INTERVAL (5 * G_TIME_SPAN_MINUTE)

static MilterCurrentGateway *current;
static GMutex lock; /* protects `revoked`, and is held to set the two flags */
static GCond wake;
static GHashTable *revoked; /* the set of fingerprints; NULL until the thread is started */
static atomic_bool restarting, stopping;

bool milter_identity_watch_is_revoked(X509 *cert)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);
    g_autofree char *fingerprint =
        revoked && g_hash_table_size(revoked) > 0 ? pki_cert_fingerprint(cert) : NULL;

    return fingerprint && g_hash_table_contains(revoked, fingerprint);
}

/* Returns whether this changes what is known. */
static bool record(X509 *cert, bool is_revoked)
{
    g_autofree char *fingerprint = pki_cert_fingerprint(cert);
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

    return is_revoked ? g_hash_table_add(revoked, g_steal_pointer(&fingerprint))
                      : g_hash_table_remove(revoked, fingerprint);
}

static bool is_retired(const MilterGateway *gateway, X509 *cert)
{
    return pki_marked_keys_update(gateway->marks, g_get_monotonic_time(), NULL)
        && pki_marked_keys_has(gateway->marks, cert, PKI_RETIRED);
}

static void check_identity(const MilterGateway *gateway, const PkiEntry *identity)
{
    g_autoptr(GError) cause = NULL;

    if (pki_cert_not_after(identity->cert) < time(NULL))
        return;
    if (pki_trust_check_status(pki_keyring_trust(gateway->keyring), identity->cert, NULL, PKI_UNKNOWN_IGNORED,
                               &cause)) {
        record(identity->cert, false);
    } else if (error_is(cause, ERROR_REVOKED) && record(identity->cert, true)
               && !is_retired(gateway, identity->cert)) {
        g_autofree char *label = pki_cert_label(identity->cert);

        warning_report("%s: the certificate of %s %s, so its key only decrypts", identity->path, label,
                       cause->message);
    }
}

static void check_all(const MilterGateway *gateway)
{
    g_autoptr(GPtrArray) identities = pki_identity_source_list(gateway->identities, NULL);

    for (unsigned i = 0; identities && i < identities->len && !restarting && !stopping; i++)
        check_identity(gateway, identities->pdata[i]);
}

static void wait_for_next_round(void)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);
    int64_t until = g_get_monotonic_time() + INTERVAL;

    while (!restarting && !stopping && g_cond_wait_until(&wake, &lock, until))
        continue;
    restarting = false;
}

static void *watch(G_GNUC_UNUSED void *data)
{
    for (MilterGateway *gateway; !stopping && (gateway = current()); wait_for_next_round()) {
        check_all(gateway);
        milter_gateway_unref(gateway);
    }
    return NULL;
}

bool milter_identity_watch_start(MilterCurrentGateway *current_gateway, GError **error)
{
    current = current_gateway;
    revoked = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    restarting = false;

    g_autoptr(GThread) thread = g_thread_try_new("identities", watch, NULL, error);
    return thread != NULL;
}

static void raise_flag(atomic_bool *flag)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

    *flag = true;
    g_cond_signal(&wake);
}

void milter_identity_watch_restart(void)
{
    raise_flag(&restarting);
}

void milter_identity_watch_stop(void)
{
    raise_flag(&stopping);
}
