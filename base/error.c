#include "base/error.h"

#include <errno.h>
#include <openssl/err.h>

/* Extra data that GLib stores with each error of our domain. */
typedef struct {
    ErrorDetail detail;
} ErrorExtraPrivate;

static void error_extra_private_init(ErrorExtraPrivate *extra)
{
    extra->detail = ERROR_DETAIL_NONE;
}

static void error_extra_private_copy(const ErrorExtraPrivate *from, ErrorExtraPrivate *to)
{
    *to = *from;
}

static void error_extra_private_clear(G_GNUC_UNUSED ErrorExtraPrivate *extra)
{
}

GQuark error_extra_quark(void);
G_DEFINE_EXTENDED_ERROR(ErrorExtra, error_extra)

/* GLib registers the domain at the first call, without a lock. So we make that call before any thread
 * starts. */
__attribute__((constructor)) static void register_domain(void)
{
    error_extra_quark();
}

GQuark error_domain(void)
{
    return error_extra_quark();
}

void error_set_detail(GError **error, ErrorDetail detail)
{
    if (error && *error && (*error)->domain == ERROR_DOMAIN && !error_detail(*error))
        error_extra_get_private(*error)->detail = detail;
}

ErrorDetail error_detail(const GError *error)
{
    return error->domain == ERROR_DOMAIN ? error_extra_get_private(error)->detail : ERROR_DETAIL_NONE;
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
