#include "pki/revocation/shared.h"

#include "base/text.h"
#include "pki/store/fetched.h"

enum {
    KEEP_AFTER_END = 7 * 24 * 60 * 60
};

/* A key has no bound on its length, and an index has. */
static char *source_of(const PkiQuestion *question)
{
    g_autofree char *key = pki_question_key(question);

    return g_compute_checksum_for_string(G_CHECKSUM_SHA256, key, -1);
}

bool pki_shared_take(const PkiSharing *sharing, const PkiQuestion *question, PkiSighting *sighting,
                     PkiAnswer *answer, GError **error)
{
    g_autofree char *source = source_of(question);
    PkiFetched row = {.fetched_at = sighting->fetched_at};
    bool read = pki_store_get_fetched(sharing->store, source, &row, error);
    g_autoptr(GBytes) bytes = row.bytes;
    int64_t latest = time(NULL) + PKI_CLOCK_SKEW;

    if (!read || !bytes)
        return read;

    bool genuine = pki_answer_read(answer, bytes, question, NULL) && answer->period.from == row.issued_at
        && row.issued_at <= latest && row.fetched_at > 0 && row.fetched_at <= latest;
    ERR_clear_error();
    *sighting = (PkiSighting){row.issued_at, row.fetched_at, !genuine};
    if (!genuine) {
        g_autofree char *url = text_printable(question->url);

        sharing->log("the store's copy of what %s answered is damaged or misdated; going on without it", url);
        pki_answer_clear(answer);
        *answer = (PkiAnswer){0};
    }
    return true;
}

void pki_shared_give(const PkiSharing *sharing, const PkiQuestion *question, const PkiSighting *sighting,
                     GBytes *bytes, PkiPeriod period, const GError *trouble)
{
    g_autofree char *source = source_of(question);
    g_autoptr(GError) cause = NULL;

    if (!trouble
        && pki_store_put_fetched(sharing->store, source, &(PkiFetched){bytes, period.from, time(NULL)},
                                 period.until + KEEP_AFTER_END,
                                 sighting->refuted ? &(PkiFetched){.issued_at = sighting->issued_at} : NULL,
                                 &cause))
        return;

    g_autofree char *line = g_strdup_printf("what %s answered is not shared: %s", question->url,
                                            (trouble ? trouble : cause)->message);
    g_autofree char *printable = text_printable(line);
    sharing->log("%s", printable);
}
