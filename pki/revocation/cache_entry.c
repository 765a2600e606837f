#include "pki/revocation/cache_entry.h"

enum {
    RETRY_UNUSED_FOR = 24 * 60 * 60 /* a failed fetch is retried for this many seconds after the last use */
};

PkiCacheEntry *pki_cache_entry_new(PkiServer *server, const PkiQuery *query)
{
    PkiCacheEntry *entry = g_memdup2(&(PkiCacheEntry){server, *query}, sizeof *entry);

    entry->query.url = g_strdup(query->url);
    X509_up_ref(query->cert);
    X509_up_ref(query->issuer);
    return entry;
}

void pki_cache_entry_free(void *data)
{
    PkiCacheEntry *entry = data;

    g_free((char *)entry->query.url);
    X509_free(entry->query.cert);
    X509_free(entry->query.issuer);
    pki_answer_clear(&entry->answer);
    g_clear_error(&entry->store_error);
    g_clear_error(&entry->error);
    g_free(entry);
}

/* An older answer is refused, because it may be replayed from before a revocation. An answer that is dated in
 * the future is refused too, because all later answers would look older than it. */
bool pki_cache_entry_keep_newer(PkiCacheEntry *entry, const PkiAnswer *answer)
{
    bool current = pki_period_check(answer->period, &entry->error);

    if (!current && answer->period.from > time(NULL))
        return false;
    if (pki_answer_is_older(answer, &entry->answer)) {
        /* A mirror may be behind the CA. Its current answer still replaces a restored answer, unless that
         * would lose a revocation. */
        if (current && entry->answer.restored && (answer->crl || entry->answer.status == PKI_STATUS_GOOD))
            pki_answer_replace(&entry->answer, answer);
        return false;
    }
    if (current && answer->period.from > entry->answer.period.from)
        entry->fetches_without_update = 0;
    pki_answer_replace(&entry->answer, answer);
    return true;
}

void pki_cache_entry_schedule(PkiCacheEntry *entry)
{
    int64_t lifetime = MIN(entry->answer.period.until - time(NULL), PKI_CACHE_MAX_AGE), now = pki_uptime();
    int64_t delay = pki_retry_delay(entry->fetches_without_update);

    if (entry->error) {
        /* Retry later than the server allows, so that a query that always fails does not keep the other
         * queries to that server from being tried. */
        entry->refresh_at = MAX(now + delay, pki_server_retry_at(entry->server) + pki_retry_delay(0));
        return;
    }
    entry->refresh_at = now + MAX(lifetime * 3 / 4, delay);
    entry->expires_at = now + MAX(lifetime, delay);
}

/* The age of a stored answer counts from the time when it was fetched. We refresh it later than the process
 * that fetched it (after 7/8 of its lifetime instead of 3/4), so that one gateway refreshes it for all.
 *
 * An expired answer is kept too, because it counts if our own fetch fails. An answer that is newer than one
 * which we fetched ourselves was fetched after we started, so it is not marked as restored. */
void pki_cache_entry_keep_stored(PkiCacheEntry *entry, const PkiAnswer *answer, int64_t fetched_at)
{
    int64_t lifetime = MIN(answer->period.until - fetched_at, PKI_CACHE_MAX_AGE), now = pki_uptime();
    int64_t start = now - MAX(time(NULL) - fetched_at, 0);
    bool has_own = entry->answer.period.from && !entry->answer.restored;

    if (!pki_answer_is_older(&entry->answer, answer)
        && (pki_answer_is_older(answer, &entry->answer) || answer->restored
            || (entry->expired_by_delta && !entry->expires_at) || start + lifetime <= entry->expires_at))
        return;
    pki_answer_replace(&entry->answer, answer);
    entry->answer.restored = answer->restored && !has_own;
    entry->expires_at = entry->answer.restored ? 0 : start + lifetime;
    if (entry->expires_at <= now)
        return;
    g_clear_error(&entry->error);
    entry->refresh_at = start + lifetime * 7 / 8;
    entry->fetches_without_update = 0;
}

int64_t pki_cache_entry_next_refresh(const PkiCacheEntry *entry)
{
    if (!entry->used_since_fetch && !(entry->error && pki_uptime() < entry->used_at + RETRY_UNUSED_FOR))
        return INT64_MAX;
    return MAX(entry->refresh_at,
               entry->fetcher != PKI_FETCHER_NONE ? pki_uptime() + 1 : pki_server_retry_at(entry->server));
}

/* If the server is marked as unresponsive, the error is the server's (ERROR_NO_STATUS), even if the last
 * fetch failed because of one of our own limits. */
void pki_cache_entry_get_error(const PkiCacheEntry *entry, GError **error)
{
    g_autoptr(GError) cause = NULL;
    bool has_expired = pki_uptime() >= entry->expires_at;

    if (!has_expired || error_is(entry->error, ERROR_NO_STATUS)
        || pki_server_check_responsive(entry->server, &cause)) {
        if (!entry->error)
            return;
        cause = g_error_copy(entry->error);
    }
    if (entry->store_error && has_expired)
        error_set(error, ERROR_SYSTEM, "%s, and %s", cause->message, entry->store_error->message);
    else
        g_propagate_error(error, g_steal_pointer(&cause));
}
