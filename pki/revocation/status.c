#include "pki/revocation/status.h"

#include "base/text.h"

void pki_statement_revoke(PkiStatement *statement, bool hold, const ASN1_TIME *date, ASN1_TIME *invalid_from)
{
    statement->status = hold ? PKI_STATUS_HELD : PKI_STATUS_REVOKED;
    statement->since = MIN(pki_time(date), pki_time(invalid_from ? invalid_from : date));
    ASN1_TIME_free(invalid_from);
}

PkiPeriod pki_period(const ASN1_TIME *this_update, const ASN1_TIME *next_update, int64_t lifetime)
{
    int64_t from = pki_time(this_update);

    return (PkiPeriod){from, from && next_update ? pki_time(next_update) : from + lifetime};
}

bool pki_period_check(PkiPeriod period, GError **error)
{
    int64_t now = time(NULL);

    if (period.from > now + PKI_CLOCK_SKEW)
        return fail(error, ERROR_NO_STATUS, "it is dated in the future");
    if (period.until >= now - PKI_CLOCK_SKEW)
        return true;

    g_autofree char *date = text_date(period.until);
    return fail(error, ERROR_NO_STATUS, "it has been out of date since %s", date);
}

PkiStatus pki_status_now(PkiStatus stated, PkiPeriod period, GError **error)
{
    return stated == PKI_STATUS_REVOKED || pki_period_check(period, error) ? stated : PKI_STATUS_UNKNOWN;
}
