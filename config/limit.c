#include "config/limit.h"

#include "base/spelling.h"
#include "config/schema.h"

#include <string.h>

static bool is_limit(const ConfigKey *key)
{
    return key->offset >= offsetof(Config, limits) && key->offset < offsetof(Config, limits) + sizeof(Limits);
}

bool config_limit_set(Limits *limits, const char *setting, GError **error)
{
    g_autoptr(GPtrArray) names = g_ptr_array_new_null_terminated(16, NULL, true);
    const char *equals = strchr(setting, '=');

    if (!equals)
        return fail(error, ERROR_USAGE, "\"%s\" is not KEY=VALUE, such as max_layers=20", setting);

    g_autofree char *name = g_strstrip(g_ascii_strdown(setting, equals - setting));
    g_autofree char *value = g_strstrip(g_strdup(equals + 1));
    for (const ConfigKey *key = config_section_types[0].keys; key->name; key++) {
        if (!is_limit(key))
            continue;
        if (g_str_equal(key->name, name))
            return key->type->parse(value, NULL, (char *)limits + (key->offset - offsetof(Config, limits)),
                                    error);
        g_ptr_array_add(names, (char *)key->name);
    }
    g_autofree char *advice = spelling_advice(name, (const char *const *)names->pdata);
    return fail(error, ERROR_USAGE, "unknown limit \"%s\"; %s", name, advice);
}
