#include "base/error.h"

#include <errno.h>
#include <openssl/err.h>

GQuark error_domain(void)
{
    return g_quark_from_static_string("sealgate");
}

void error_set(GError **error, ErrorCode code, const char *format, ...)
{
    va_list arguments;

    ERR_clear_error();
    if (!error)
        return;
    va_start(arguments, format);
    g_propagate_error(error, g_error_new_valist(ERROR_DOMAIN, code, format, arguments));
    va_end(arguments);
}

void error_set_errno(GError **error, const char *format, ...)
{
    int number = errno;
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *what = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    error_set(error, ERROR_SYSTEM, "%s: %s", what, g_strerror(number));
}

void error_set_openssl(GError **error, ErrorCode code, const char *what)
{
    const char *reason = ERR_reason_error_string(ERR_peek_last_error());

    error_set(error, code, "%s%s%s", what, reason ? ": " : "", reason ? reason : "");
}

bool error_is(const GError *error, ErrorCode code)
{
    return g_error_matches(error, ERROR_DOMAIN, code);
}
