#include "pki/revocation/revocation.h"

#include "base/text.h"
#include "base/warning.h"
#include "pki/revocation/batch.h"
#include "pki/revocation/lookup.h"

#define NO_SOURCE "it names no HTTP source or configured directory, and there is no CRL file from its issuer"

enum {
    LOG_INTERVAL = 10 * 60
};

/* What the copies of a PkiRevocation have in common. It is reference-counted. */
typedef struct {
    PkiCache *cache;
    PkiAnswerStore answer_store;
    GMutex lock;        /* protects `logged` */
    GHashTable *logged; /* from an issuer's name to the time of the last warning about it */
} Shared;

struct PkiRevocation {
    bool hard;
    PkiStatusSources sources;
    Shared *shared;
};

static GPtrArray *files_new(void)
{
    return g_ptr_array_new_with_free_func((GDestroyNotify)pki_verified_crl_unref);
}

PkiRevocation *pki_revocation_new(bool hard)
{
    PkiRevocation *revocation = g_new(PkiRevocation, 1);
    Shared *shared = g_atomic_rc_box_new0(Shared);

    shared->cache = pki_cache_new(&shared->answer_store);
    shared->logged = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    g_mutex_init(&shared->lock);
    *revocation = (PkiRevocation){hard, {.files = files_new(), .cache = shared->cache}, shared};
    return revocation;
}

PkiRevocation *pki_revocation_copy(const PkiRevocation *revocation, bool with_files)
{
    PkiRevocation *copy = g_memdup2(revocation, sizeof *revocation);

    g_atomic_rc_box_acquire(copy->shared);
    copy->sources.files = files_new();
    for (unsigned i = 0; with_files && i < revocation->sources.files->len; i++)
        g_ptr_array_add(copy->sources.files, pki_verified_crl_ref(revocation->sources.files->pdata[i]));
    return copy;
}

static void shared_clear(void *data)
{
    Shared *shared = data;

    pki_cache_free(shared->cache);
    g_hash_table_unref(shared->logged);
    g_mutex_clear(&shared->lock);
}

void pki_revocation_free(PkiRevocation *revocation)
{
    if (!revocation)
        return;
    g_atomic_rc_box_release_full(revocation->shared, shared_clear);
    g_ptr_array_unref(revocation->sources.files);
    g_free(revocation);
}

void pki_revocation_add_crl(PkiRevocation *revocation, X509_CRL *crl)
{
    g_ptr_array_add(revocation->sources.files, pki_verified_crl_new(crl));
}

void pki_revocation_use_store(PkiRevocation *revocation, PkiStore *store, bool writable)
{
    revocation->shared->answer_store = (PkiAnswerStore){store, writable};
}

void pki_revocation_use_directories(PkiRevocation *revocation, const GPtrArray *directories)
{
    revocation->sources.directories = directories;
}

void pki_revocation_stay_offline(PkiRevocation *revocation)
{
    revocation->sources.offline = true;
}

void pki_revocation_gather(PkiRevocation *revocation, X509 *cert, X509 *issuer, bool fresh,
                           PkiValidationData *validation_data, GString *reasons)
{
    const GPtrArray *files = revocation->sources.files;

    if (!revocation->sources.offline && pki_cert_not_after(cert) >= time(NULL)) {
        pki_lookup_status(&revocation->sources, &(PkiLookup){cert, issuer, reasons, validation_data, fresh});
        return;
    }
    for (unsigned i = 0; i < files->len; i++)
        if (pki_verified_crl_names_issuer(files->pdata[i], issuer))
            pki_validation_data_add_verified_crl(validation_data, files->pdata[i]);
}

/* Checks the certificate at `depth`. */
static bool check_cert(PkiRevocation *revocation, const STACK_OF(X509) *chain, int depth, PkiLookup *lookup,
                       GError **error)
{
    g_autoptr(GString) reasons = g_string_new(NULL);

    lookup->cert = sk_X509_value(chain, depth);
    lookup->issuer = sk_X509_value(chain, depth + 1);
    lookup->reasons = reasons;
    PkiStatus status = pki_lookup_status(&revocation->sources, lookup);
    lookup->reasons = NULL;

    if (status == PKI_STATUS_GOOD)
        return true;
    if (status == PKI_STATUS_UNKNOWN)
        return fail(error, ERROR_NO_STATUS, "has no revocation status: %s",
                    reasons->len ? reasons->str : NO_SOURCE);

    g_autofree char *name = pki_name_text(X509_get_subject_name(lookup->issuer));
    return fail(error, ERROR_REVOKED, "%s by \"%s\"",
                status == PKI_STATUS_HELD ? "is put on hold" : "was revoked", name);
}

static bool is_time_to_log(PkiRevocation *revocation, X509 *cert)
{
    g_autofree char *issuer = pki_name_text(X509_get_issuer_name(cert));
    int64_t now = g_get_monotonic_time() / G_USEC_PER_SEC;

    g_mutex_lock(&revocation->shared->lock);
    const int64_t *last = g_hash_table_lookup(revocation->shared->logged, issuer);
    bool due = !last || now >= *last + LOG_INTERVAL;

    if (due)
        g_hash_table_insert(revocation->shared->logged, g_steal_pointer(&issuer),
                            g_memdup2(&now, sizeof now));
    g_mutex_unlock(&revocation->shared->lock);
    return due;
}

static void warn_no_status(PkiRevocation *revocation, X509 *cert, const GError *cause)
{
    if (revocation->sources.offline || !is_time_to_log(revocation, cert))
        return;

    g_autofree char *label = pki_cert_label(cert);
    g_autofree char *line = g_strdup_printf("the certificate of %s %s", label, cause->message);
    g_autofree char *printable = text_printable(line);
    warning_report("%s; going on without a revocation check", printable);
}

/* Fetches what pki_revocation_check() needs for a chain that was postponed. Returns false if a status is
 * missing because its request waited too long in the queue. */
static bool prefetch(void *item, void *revocation)
{
    const STACK_OF(X509) *chain = item;

    for (int i = sk_X509_num(chain) - 2; i >= 0; i--) {
        g_autoptr(GError) cause = NULL;
        PkiLookup lookup = {0};

        if (!check_cert(revocation, chain, i, &lookup, &cause)
            && (error_is(cause, ERROR_REVOKED) || lookup.limit_reached))
            return error_is(cause, ERROR_REVOKED);
    }
    return true;
}

/* It starts at the top of the chain, so that we never fetch a URL from a certificate that a revoked CA
 * issued. */
bool pki_revocation_check(PkiRevocation *revocation, const STACK_OF(X509) *chain, PkiIfUnknown if_unknown,
                          int *depth, GError **error)
{
    g_autoptr(GError) no_status = NULL;

    for (int i = sk_X509_num(chain) - 2; i >= 0; i--) {
        g_autoptr(GError) cause = NULL;
        PkiLookup lookup = {.wait_mode = pki_batch_wait_mode(chain)};
        bool good = check_cert(revocation, chain, i, &lookup, &cause);

        if (lookup.postponed) {
            pki_batch_add(chain, prefetch, revocation);
            return true;
        }
        if (good)
            continue;
        if (error_is(cause, ERROR_REVOKED)) {
            *depth = i;
            return fail_with(error, &cause);
        }
        /* Soft mode accepts an unknown status if the CA is down. It does not accept it if one of our own
         * limits is the cause, or if the store, which may hold a revocation, cannot be read. */
        if (((!revocation->hard || if_unknown != PKI_UNKNOWN_AS_SET) && !lookup.store_failed
             && !lookup.limit_reached)
            || revocation->sources.offline) {
            if (if_unknown != PKI_UNKNOWN_IGNORED)
                warn_no_status(revocation, sk_X509_value(chain, i), cause);
        } else if (!no_status) {
            *depth = i;
            no_status = g_steal_pointer(&cause);
        }
    }
    return !no_status || fail_with(error, &no_status);
}

void pki_revocation_visit(PkiRevocation *revocation, PkiRevocationVisitor *visitor, void *data)
{
    for (unsigned i = 0; i < revocation->sources.files->len; i++) {
        const PkiVerifiedCrl *crl = revocation->sources.files->pdata[i];
        PkiPeriod period = pki_verified_crl_period(crl);

        visitor(&(PkiRevocationItem){false, false, X509_CRL_get_issuer(pki_verified_crl_x509(crl)),
                                     period.from, period.until},
                data);
    }
    pki_cache_visit(revocation->sources.cache, visitor, data);
}
