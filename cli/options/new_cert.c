#include "cli/options/new_cert.h"

#include <time.h>

enum {
    DAY = 24 * 60 * 60,
    MAX_DAYS = 36500,
};

bool cli_validity_read(PkiSubject *subject, const CliValidityOptions *given, unsigned default_days,
                       GError **error)
{
    guint64 days = default_days;

    if (given->days && !g_ascii_string_to_unsigned(given->days, 10, 1, MAX_DAYS, &days, NULL))
        return fail(error, ERROR_USAGE, "--days takes a number from 1 to %d, not \"%s\"", MAX_DAYS,
                    given->days);
    subject->not_before = time(NULL);
    if (given->not_before && !cli_parse_time("--not-before", given->not_before, &subject->not_before, error))
        return false;
    subject->not_after = subject->not_before + (int64_t)days * DAY;
    return true;
}
