#include "pki/revocation/revocation.h"

#include "base/text.h"
#include "pki/http.h"
#include "pki/revocation/cache.h"
#include "pki/revocation/list.h"
#include "pki/revocation/ocsp.h"

enum {
    MAX_URLS = 3, /* of each kind, in one certificate */
    LOG_INTERVAL = 10 * 60,
    RESPONDER_PATIENCE = 10,
};

struct PkiRevocation {
    bool hard, offline;
    PkiLog log;
    GPtrArray *lists; /* of PkiList */
    PkiSharing sharing;
    PkiCache *cache;
    GMutex lock;        /* of `logged` */
    GHashTable *logged; /* for an issuer's name, when it was last in the log */
};

PkiRevocation *pki_revocation_new(bool hard, PkiLog log)
{
    PkiRevocation *revocation = g_new(PkiRevocation, 1);

    *revocation = (PkiRevocation){.hard = hard,
                                  .log = log,
                                  .lists = g_ptr_array_new_with_free_func((GDestroyNotify)pki_list_unref),
                                  .cache = pki_cache_new(&revocation->sharing),
                                  .logged = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free)};
    g_mutex_init(&revocation->lock);
    return revocation;
}

void pki_revocation_free(PkiRevocation *revocation)
{
    if (!revocation)
        return;
    pki_cache_free(revocation->cache);
    g_ptr_array_unref(revocation->lists);
    g_hash_table_unref(revocation->logged);
    g_mutex_clear(&revocation->lock);
    g_free(revocation);
}

void pki_revocation_add_crl(PkiRevocation *revocation, X509_CRL *crl)
{
    g_ptr_array_add(revocation->lists, pki_list_new(crl));
}

void pki_revocation_share(PkiRevocation *revocation, PkiStore *store, bool gives)
{
    revocation->sharing = (PkiSharing){store, gives, revocation->log};
}

void pki_revocation_stay_offline(PkiRevocation *revocation)
{
    revocation->offline = true;
}

static void add_reason(GString *reasons, const char *source, const GError *cause)
{
    if (cause)
        g_string_append_printf(reasons, "%s%s: %s", reasons->len ? "; " : "", source, cause->message);
}

/* The worst that any file says. */
static PkiStatus ask_files(const PkiRevocation *revocation, X509 *cert, X509 *issuer, GString *reasons)
{
    PkiStatus worst = PKI_STATUS_UNKNOWN;

    for (unsigned i = 0; i < revocation->lists->len; i++) {
        g_autoptr(GError) cause = NULL;

        if (!pki_list_names_issuer(revocation->lists->pdata[i], issuer))
            continue;

        PkiStatus status = pki_list_status(revocation->lists->pdata[i], cert, issuer, &cause);
        worst = MAX(worst, status);
        add_reason(reasons, "CRL file", cause);
    }
    return worst;
}

static void add_url(GPtrArray *urls, const GENERAL_NAME *name)
{
    if (name->type != GEN_URI || urls->len == MAX_URLS || name->d.ia5->length == 0)
        return;

    g_autofree char *url = g_strndup((const char *)name->d.ia5->data, name->d.ia5->length);
    if (strlen(url) == (size_t)name->d.ia5->length && pki_http_is_url(url))
        g_ptr_array_add(urls, g_steal_pointer(&url));
}

static GPtrArray *urls_of(X509 *cert, bool ocsp)
{
    GPtrArray *urls = g_ptr_array_new_with_free_func(g_free);
    AUTHORITY_INFO_ACCESS *access = ocsp ? X509_get_ext_d2i(cert, NID_info_access, NULL, NULL) : NULL;
    g_autoptr(GENERAL_NAMES) points = ocsp ? NULL : pki_list_points(cert);

    for (int i = 0; i < sk_ACCESS_DESCRIPTION_num(access); i++)
        if (OBJ_obj2nid(sk_ACCESS_DESCRIPTION_value(access, i)->method) == NID_ad_OCSP)
            add_url(urls, sk_ACCESS_DESCRIPTION_value(access, i)->location);
    for (int i = 0; i < sk_GENERAL_NAME_num(points); i++)
        add_url(urls, sk_GENERAL_NAME_value(points, i));
    AUTHORITY_INFO_ACCESS_free(access);
    return urls;
}

/* The asking about one certificate. */
typedef struct {
    X509 *cert, *issuer;
    GString *reasons;
    PkiEvidence *evidence; /* optional */
    bool store_failed;
} Inquiry;

static PkiStatus ask_servers(PkiRevocation *revocation, Inquiry *inquiry, bool ocsp)
{
    g_autoptr(GPtrArray) urls = urls_of(inquiry->cert, ocsp);
    PkiStatus status = PKI_STATUS_UNKNOWN;

    for (unsigned i = 0; i < urls->len && status == PKI_STATUS_UNKNOWN; i++) {
        PkiQuestion question = {urls->pdata[i], ocsp, inquiry->cert, inquiry->issuer};
        g_autoptr(GError) cause = NULL;

        status = pki_cache_ask(revocation->cache, &question, inquiry->evidence, &cause);
        add_reason(inquiry->reasons, question.url, cause);
        inquiry->store_failed = inquiry->store_failed || error_is(cause, ERROR_SYSTEM);
    }
    return status;
}

static PkiStatus ask_responders_anew(X509 *cert, X509 *issuer, PkiEvidence *evidence, GString *reasons)
{
    g_autoptr(GPtrArray) urls = urls_of(cert, true);
    PkiStatus status = PKI_STATUS_UNKNOWN;

    for (unsigned i = 0; i < urls->len && status == PKI_STATUS_UNKNOWN; i++) {
        g_autoptr(GError) cause = NULL;
        PkiStatement statement;
        bool reached;
        g_autoptr(GBytes) response =
            pki_ocsp_fetch(urls->pdata[i], cert, issuer, RESPONDER_PATIENCE, NULL, &reached, &cause);

        if (response && pki_ocsp_statement(response, &(PkiOcspCheck){cert, issuer}, &statement, &cause)) {
            status = pki_status_now(statement.status, statement.period, &cause);
            pki_evidence_add_answer(evidence, response);
        }
        add_reason(reasons, urls->pdata[i], cause);
    }
    return status;
}

void pki_revocation_gather(PkiRevocation *revocation, X509 *cert, X509 *issuer, bool fresh,
                           PkiEvidence *evidence, GString *trouble)
{
    for (unsigned i = 0; i < revocation->lists->len; i++)
        if (pki_list_names_issuer(revocation->lists->pdata[i], issuer))
            pki_evidence_add_list(evidence, revocation->lists->pdata[i]);
    if (revocation->offline || pki_cert_not_after(cert) < time(NULL))
        return;

    Inquiry inquiry = {cert, issuer, trouble, evidence};
    PkiStatus status = ask_files(revocation, cert, issuer, trouble);
    if (fresh)
        status = ask_responders_anew(cert, issuer, evidence, trouble);
    else if (status == PKI_STATUS_UNKNOWN)
        status = ask_servers(revocation, &inquiry, true);
    if (status == PKI_STATUS_UNKNOWN)
        ask_servers(revocation, &inquiry, false);
    ERR_clear_error();
}

static bool check_cert(PkiRevocation *revocation, X509 *cert, X509 *issuer, bool *store_failed,
                       GError **error)
{
    g_autoptr(GString) reasons = g_string_new(NULL);
    Inquiry inquiry = {cert, issuer, reasons};
    PkiStatus status = ask_files(revocation, cert, issuer, reasons);

    if (status == PKI_STATUS_UNKNOWN && !revocation->offline)
        status = ask_servers(revocation, &inquiry, true);
    if (status == PKI_STATUS_UNKNOWN && !revocation->offline)
        status = ask_servers(revocation, &inquiry, false);
    ERR_clear_error();
    *store_failed = inquiry.store_failed;
    if (status == PKI_STATUS_GOOD)
        return true;
    if (status == PKI_STATUS_UNKNOWN)
        return fail(error, ERROR_NO_STATUS, "has no revocation status: %s",
                    reasons->len ? reasons->str : "it names no HTTP source, and no CRL file is its issuer's");

    g_autofree char *name = pki_name_text(X509_get_subject_name(issuer));
    return fail(error, ERROR_REVOKED, "%s by \"%s\"",
                status == PKI_STATUS_HELD ? "is put on hold" : "was revoked", name);
}

static bool is_time_to_log(PkiRevocation *revocation, X509 *cert)
{
    g_autofree char *issuer = pki_name_text(X509_get_issuer_name(cert));
    int64_t now = g_get_monotonic_time() / G_USEC_PER_SEC;

    g_mutex_lock(&revocation->lock);
    const int64_t *last = g_hash_table_lookup(revocation->logged, issuer);
    bool due = !last || now >= *last + LOG_INTERVAL;

    if (due)
        g_hash_table_insert(revocation->logged, g_steal_pointer(&issuer), g_memdup2(&now, sizeof now));
    g_mutex_unlock(&revocation->lock);
    return due;
}

static void log_gap(PkiRevocation *revocation, X509 *cert, const GError *cause)
{
    if (revocation->offline || !is_time_to_log(revocation, cert))
        return;

    g_autofree char *label = pki_cert_label(cert);
    g_autofree char *line = g_strdup_printf("the certificate of %s %s", label, cause->message);
    g_autofree char *printable = text_printable(line);
    revocation->log("%s; going on without it", printable);
}

/* From the top, so that the URLs of a revoked CA's making are not fetched. */
bool pki_revocation_check(PkiRevocation *revocation, const STACK_OF(X509) *chain, bool pinned, int *depth,
                          GError **error)
{
    g_autoptr(GError) gap = NULL;

    for (int i = sk_X509_num(chain) - 2; i >= 0; i--) {
        g_autoptr(GError) cause = NULL;
        bool store_failed;

        if (check_cert(revocation, sk_X509_value(chain, i), sk_X509_value(chain, i + 1), &store_failed,
                       &cause))
            continue;
        if (error_is(cause, ERROR_REVOKED)) {
            *depth = i;
            return fail_with(error, &cause);
        }
        /* Soft excuses a CA that is down, but not a revocation that may lie in our own store. */
        if (!(revocation->hard || store_failed) || revocation->offline || pinned) {
            log_gap(revocation, sk_X509_value(chain, i), cause);
        } else if (!gap) {
            *depth = i;
            gap = g_steal_pointer(&cause);
        }
    }
    return !gap || fail_with(error, &gap);
}

void pki_revocation_visit(PkiRevocation *revocation, PkiDatumVisitor *visitor, void *data)
{
    for (unsigned i = 0; i < revocation->lists->len; i++) {
        const PkiList *list = revocation->lists->pdata[i];
        PkiPeriod period = pki_list_period(list);

        visitor(&(PkiDatum){false, false, X509_CRL_get_issuer(pki_list_crl(list)), period.from, period.until},
                data);
    }
    pki_cache_visit(revocation->cache, visitor, data);
}
