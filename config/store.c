/* The value type of the `store` key. Errors never quote the value, because it may contain a password. */
#include "config/value.h"

#include <string.h>

/* A password may contain / and ?, so everything before the last @ may be part of it. */
static bool has_password(const char *rest)
{
    const char *at = strrchr(rest, '@');
    g_autofree char *decoded = g_uri_unescape_string(rest, NULL);

    return (at && memchr(rest, ':', at - rest))
        || g_regex_match_simple("(password|passfile|passwd|pwd)\\s*=", decoded ? decoded : rest,
                                G_REGEX_CASELESS | G_REGEX_RAW, 0);
}

static bool parse(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member, GError **error)
{
    if (g_ascii_strcasecmp(text, "sqlite") == 0)
        return true;
    if (!g_regex_match_simple("^postgres(ql)?://", text, G_REGEX_CASELESS, 0))
        return fail(error, ERROR_USAGE, "expected sqlite, or a URL such as postgresql://USER@HOST/DATABASE");

    const char *rest = strstr(text, "://") + strlen("://");
    if (has_password(rest))
        return fail(error, ERROR_USAGE,
                    "the URL must not contain a password; put the password into a file, and name the file in "
                    "store_password_file (write any @ after the host as %%40)");
    *(char **)member = g_strconcat("postgresql://", rest, NULL);
    return true;
}

const ConfigType config_type_store = {parse, .owns_text = true};
