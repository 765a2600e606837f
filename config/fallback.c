/* The value types for a rule's without_certificate and help keys. */
#include "config/value.h"

#include <string.h>

enum {
    HELP_MAX = 200 /* an SMTP reply has about 500 characters, and the refusal needs the others */
};

static bool parse_hold(const char *time, ConfigFallback *fallback, GError **error)
{
    if (!*time)
        return fail(error, ERROR_USAGE, "\"hold\" needs a time, as in \"hold 3d\"");
    return text_duration(time, &fallback->hold, error)
        && (fallback->hold > 0
            || fail(error, ERROR_USAGE, "the time is 0; to bounce at once, write \"bounce\""));
}

static bool parse_fallback(const char *text, const ConfigContext *context, void *member, GError **error)
{
    static const char *const words[] = {"refuse", "bounce", "hold", "relay", NULL};
    ConfigFallback *fallback = member;
    g_autofree char *word = g_strndup(text, strcspn(text, " \t"));
    const char *rest = text + strlen(word) + strspn(text + strlen(word), " \t");
    unsigned kind = 0;

    if (!config_value_keyword(word, words, &kind, error))
        return false;
    fallback->kind = kind;
    if (kind == CONFIG_HOLD)
        return parse_hold(rest, fallback, error);
    if (kind == CONFIG_RELAY && !*rest)
        return fail(error, ERROR_USAGE, "\"relay\" needs a listener, as in \"relay 127.0.0.1:10030\"");
    if (kind == CONFIG_RELAY)
        return config_type_endpoint.parse(rest, context, &fallback->relay, error);
    return !*rest || fail(error, ERROR_USAGE, "nothing may follow \"%s\"; remove \"%s\"", word, rest);
}

/* The text goes into an SMTP reply, which is ASCII. */
static bool parse_help(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                       GError **error)
{
    for (const char *at = text; *at; at++)
        if (!g_ascii_isprint(*at))
            return fail(
                error, ERROR_USAGE,
                "an SMTP reply can have only ASCII characters; for other text, give a link to a web page");
    if (strlen(text) > HELP_MAX)
        return fail(error, ERROR_USAGE,
                    "the text has more than %d characters; shorten it, or give a link to a web page",
                    HELP_MAX);
    *(char **)member = g_strdup(text);
    return true;
}

const ConfigType config_type_fallback = {parse_fallback, .owns_text = true};
const ConfigType config_type_help = {parse_help, .owns_text = true};
