#include "pki/revocation/stored_answers.h"

#include "base/text.h"
#include "base/warning.h"
#include "pki/store/revocation_data.h"

enum {
    KEEP_AFTER_END = 7 * 24 * 60 * 60
};

/* A key has no bound on its length, and an index has. An answer's former CRL has a row of its own. */
static char *source_of(const PkiQuestion *question, bool former)
{
    g_autofree char *key = pki_question_key(question);
    g_autofree char *name = g_strconcat(former ? "former " : "", key, NULL);

    return g_compute_checksum_for_string(G_CHECKSUM_SHA256, name, -1);
}

/* The last delta CRL before the CA moved on to a complete CRL that we may never have got. */
static bool take_former(const PkiSharing *sharing, const PkiQuestion *question, PkiAnswer *answer,
                        GError **error)
{
    g_autofree char *source = source_of(question, true);
    g_auto(PkiAnswer) former = {0};
    PkiFetched row = {0};
    bool read = pki_store_get_fetched(sharing->store, source, &row, error);
    g_autoptr(GBytes) bytes = row.bytes;

    if (read && bytes && pki_answer_read_stored(&former, bytes, question))
        answer->former = g_steal_pointer(&former.list);
    ERR_clear_error();
    return read;
}

bool pki_shared_take(const PkiSharing *sharing, const PkiQuestion *question, PkiSighting *sighting,
                     PkiAnswer *answer, GError **error)
{
    g_autofree char *source = source_of(question, false);
    PkiFetched row = {.fetched_at = sighting->fetched_at};
    bool read = pki_store_get_fetched(sharing->store, source, &row, error);
    g_autoptr(GBytes) bytes = row.bytes;
    int64_t latest = time(NULL) + PKI_CLOCK_SKEW;

    if (!read || !bytes)
        return read;

    bool genuine = pki_answer_read_stored(answer, bytes, question) && answer->period.from == row.issued_at
        && row.issued_at <= latest && row.fetched_at > 0 && row.fetched_at <= latest;
    ERR_clear_error();
    if (genuine && question->kind == PKI_ASK_DELTA_CRL && !take_former(sharing, question, answer, error))
        return false;
    /* Whoever reloads or restarts a gateway on its own expects it to ask the CA again. */
    answer->recalled = !pki_store_is_shared(sharing->store);
    *sighting = (PkiSighting){row.issued_at, row.fetched_at, !genuine};
    if (!genuine) {
        g_autofree char *url = text_printable(question->url);

        warning_report("the store's copy of what %s answered is damaged or misdated; going on without it",
                       url);
        pki_answer_clear(answer);
        *answer = (PkiAnswer){0};
    }
    return true;
}

/* What may show a revocation counts for as long as the revoked certificate can. */
static int64_t end_of(const PkiAnswer *answer, const PkiQuestion *question)
{
    if (answer->list)
        return MAX(answer->period.until, pki_cert_not_after(question->issuer));
    if (answer->status == PKI_STATUS_REVOKED)
        return MAX(answer->period.until, pki_cert_not_after(question->cert));
    return answer->period.until;
}

static bool give_former(const PkiSharing *sharing, const PkiQuestion *question, const PkiAnswer *answer,
                        GError **error)
{
    if (!answer->former || !pki_verified_crl_moves_on(answer->list, answer->former))
        return true;

    g_autofree char *source = source_of(question, true);
    g_autoptr(GBytes) bytes = pki_verified_crl_encode(answer->former);
    PkiFetched row = {bytes, pki_verified_crl_period(answer->former).from, time(NULL)};
    return pki_store_put_fetched(sharing->store, source, &row, end_of(answer, question) + KEEP_AFTER_END,
                                 NULL, error);
}

void pki_shared_give(const PkiSharing *sharing, const PkiQuestion *question, const PkiSighting *sighting,
                     GBytes *bytes, const PkiAnswer *answer, const GError *trouble)
{
    bool is_shared = pki_store_is_shared(sharing->store);
    g_autofree char *source = source_of(question, false);
    g_autoptr(GError) cause = NULL;

    /* A good status is of no use when recalled, except to take the place of a hold. */
    if (!is_shared && answer->status == PKI_STATUS_GOOD && !sighting->fetched_at && !sighting->refuted)
        return;
    if (!trouble && give_former(sharing, question, answer, &cause)
        && pki_store_put_fetched(
            sharing->store, source, &(PkiFetched){bytes, answer->period.from, time(NULL)},
            end_of(answer, question) + KEEP_AFTER_END,
            sighting->refuted ? &(PkiFetched){.issued_at = sighting->issued_at} : NULL, &cause))
        return;

    g_autofree char *line =
        g_strdup_printf("what %s answered is not %s: %s", question->url, is_shared ? "shared" : "stored",
                        (trouble ? trouble : cause)->message);
    g_autofree char *printable = text_printable(line);
    warning_report("%s", printable);
}
