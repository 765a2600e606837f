#include "pki/revocation/stored_answers.h"

#include "base/text.h"
#include "base/warning.h"
#include "pki/store/revocation_data.h"

enum {
    KEEP_AFTER_END = 7 * 24 * 60 * 60
};

/* The row's key is a hash, because a query's key can be longer than a database index allows. An answer's
 * `previous_crl` has its own row. */
static char *row_key(const PkiQuery *query, bool previous)
{
    g_autofree char *key = pki_query_key(query);
    g_autofree char *name = g_strconcat(previous ? "former " : "", key, NULL);

    return g_compute_checksum_for_string(G_CHECKSUM_SHA256, name, -1);
}

/* Loads the last delta CRL that was based on an older complete CRL. It still matters, because we may never
 * have received the newer complete CRL. */
static bool load_previous_crl(const PkiAnswerStore *answer_store, const PkiQuery *query, PkiAnswer *answer,
                              GError **error)
{
    g_autofree char *source = row_key(query, true);
    g_auto(PkiAnswer) previous = {0};
    PkiRevocationRow row = {0};
    bool read = pki_store_get_revocation_row(answer_store->store, source, &row, error);
    g_autoptr(GBytes) bytes = row.bytes;

    if (read && bytes && pki_answer_read_stored(&previous, bytes, query))
        answer->previous_crl = g_steal_pointer(&previous.crl);
    ERR_clear_error();
    return read;
}

bool pki_answer_store_load(const PkiAnswerStore *answer_store, const PkiQuery *query, PkiSeenRow *seen_row,
                           PkiAnswer *answer, GError **error)
{
    g_autofree char *source = row_key(query, false);
    PkiRevocationRow row = {.fetched_at = seen_row->fetched_at};
    bool read = pki_store_get_revocation_row(answer_store->store, source, &row, error);
    g_autoptr(GBytes) bytes = row.bytes;
    int64_t latest = time(NULL) + PKI_CLOCK_SKEW;

    if (!read || !bytes)
        return read;

    bool valid = pki_answer_read_stored(answer, bytes, query) && answer->period.from == row.issued_at
        && row.issued_at <= latest && row.fetched_at > 0 && row.fetched_at <= latest;
    ERR_clear_error();
    if (valid && query->kind == PKI_QUERY_DELTA_CRL && !load_previous_crl(answer_store, query, answer, error))
        return false;
    /* An administrator who reloads or restarts a single gateway expects it to ask the CA again. */
    answer->restored = !pki_store_is_shared(answer_store->store);
    *seen_row = (PkiSeenRow){row.issued_at, row.fetched_at, !valid};
    if (!valid) {
        g_autofree char *url = text_printable(query->url);

        warning_report("the stored answer from %s is damaged or misdated; going on without it", url);
        pki_answer_clear(answer);
        *answer = (PkiAnswer){0};
    }
    return true;
}

/* An answer that may show a revocation is useful until the revoked certificate expires. For a CRL, the expiry
 * of the issuer is used. */
static int64_t useful_until(const PkiAnswer *answer, const PkiQuery *query)
{
    if (answer->crl)
        return MAX(answer->period.until, pki_cert_not_after(query->issuer));
    if (answer->status == PKI_STATUS_REVOKED)
        return MAX(answer->period.until, pki_cert_not_after(query->cert));
    return answer->period.until;
}

static bool save_previous_crl(const PkiAnswerStore *answer_store, const PkiQuery *query,
                              const PkiAnswer *answer, GError **error)
{
    if (!answer->previous_crl || !pki_verified_crl_has_newer_base(answer->crl, answer->previous_crl))
        return true;

    g_autofree char *source = row_key(query, true);
    g_autoptr(GBytes) bytes = pki_verified_crl_encode(answer->previous_crl);
    PkiRevocationRow row = {bytes, pki_verified_crl_period(answer->previous_crl).from, time(NULL)};
    return pki_store_put_revocation_row(answer_store->store, source, &row,
                                        useful_until(answer, query) + KEEP_AFTER_END, NULL, error);
}

void pki_answer_store_save(const PkiAnswerStore *answer_store, const PkiQuery *query,
                           const PkiSeenRow *seen_row, GBytes *bytes, const PkiAnswer *answer,
                           const GError *load_error)
{
    bool is_shared = pki_store_is_shared(answer_store->store);
    g_autofree char *source = row_key(query, false);
    g_autoptr(GError) cause = NULL;

    /* A restored answer cannot show that a certificate is good. So a local store gets a good status only to
     * replace an existing row, such as a hold. */
    if (!is_shared && answer->status == PKI_STATUS_GOOD && !seen_row->fetched_at && !seen_row->invalid)
        return;
    if (!load_error && save_previous_crl(answer_store, query, answer, &cause)
        && pki_store_put_revocation_row(
            answer_store->store, source, &(PkiRevocationRow){bytes, answer->period.from, time(NULL)},
            useful_until(answer, query) + KEEP_AFTER_END,
            seen_row->invalid ? &(PkiRevocationRow){.issued_at = seen_row->issued_at} : NULL, &cause))
        return;

    g_autofree char *line =
        g_strdup_printf("the answer from %s is not %s: %s", query->url, is_shared ? "shared" : "stored",
                        (load_error ? load_error : cause)->message);
    g_autofree char *printable = text_printable(line);
    warning_report("%s", printable);
}
