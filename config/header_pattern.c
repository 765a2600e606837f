/* The value type for `header`: the name of a header field, a colon, and a pattern for its value. */
#include "config/value.h"

#include <string.h>

static bool parse_header(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                         GError **error)
{
    static TextPattern has_name_and_value = {"^[!-9;-~]+ *: *[^ ]"};

    if (!text_has_pattern(text, &has_name_and_value))
        return fail(error, ERROR_USAGE, "\"%s\" is not NAME: PATTERN, such as Sensitivity: *confidential*",
                    text);

    const char *colon = strchr(text, ':');
    g_autofree char *name = g_strchomp(g_ascii_strdown(text, colon - text));
    *(char **)member = g_strconcat(name, ":", colon + 1 + strspn(colon + 1, " "), NULL);
    return true;
}

const ConfigType config_type_headers = {parse_header, .is_list = true, .is_free_text = true};
