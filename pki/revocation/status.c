#include "pki/revocation/status.h"

#include "base/text.h"

enum {
    CLOCK_SKEW = 5 * 60
};

static int64_t unix_time(const ASN1_TIME *stated)
{
    struct tm fields;

    return stated && ASN1_TIME_to_tm(stated, &fields) ? timegm(&fields) : 0;
}

PkiPeriod pki_period(const ASN1_TIME *this_update, const ASN1_TIME *next_update, int64_t lifetime)
{
    int64_t from = unix_time(this_update);

    return (PkiPeriod){from, from && next_update ? unix_time(next_update) : from + lifetime};
}

bool pki_period_check(PkiPeriod period, GError **error)
{
    int64_t now = time(NULL);

    if (period.from > now + CLOCK_SKEW)
        return fail(error, ERROR_NO_STATUS, "it is dated in the future");
    if (period.until >= now - CLOCK_SKEW)
        return true;

    g_autofree char *date = text_date(period.until);
    return fail(error, ERROR_NO_STATUS, "it is out of date since %s", date);
}

PkiStatus pki_status_now(PkiStatus stated, PkiPeriod period, GError **error)
{
    return stated == PKI_STATUS_REVOKED || pki_period_check(period, error) ? stated : PKI_STATUS_UNKNOWN;
}
