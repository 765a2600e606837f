#include "config/value.h"

static bool parse(const char *text, const ConfigContext *context, void *member, GError **error)
{
    return config_type_path.parse(text, context, member, error);
}

const ConfigType config_type_secret_file = {parse, .owns_text = true};
