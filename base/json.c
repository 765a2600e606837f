#include "base/json.h"

void json_append_string(GString *json, const char *text)
{
    if (!text) {
        g_string_append(json, "null");
        return;
    }
    g_autofree char *valid = g_utf8_make_valid(text, -1);

    g_string_append_c(json, '"');
    for (const char *at = valid; *at; at = g_utf8_next_char(at)) {
        gunichar code = g_utf8_get_char(at);

        if (code == '"' || code == '\\')
            g_string_append_printf(json, "\\%c", *at);
        else if (code <= 0xffff && (!g_unichar_isprint(code) || code == 0x2028 || code == 0x2029))
            g_string_append_printf(json, "\\u%04x", code);
        else if (!g_unichar_isprint(code))
            g_string_append_printf(json, "\\u%04x\\u%04x", 0xd800 + ((code - 0x10000) >> 10),
                                   0xdc00 + (code & 0x3ff));
        else
            g_string_append_unichar(json, code);
    }
    g_string_append_c(json, '"');
}
