#include "cli/content.h"

#include "base/budget.h"
#include "cli/input.h"
#include "cli/keys.h"
#include "smime/canonical.h"

static bool read_nested(CliContent *content, const char *path, GError **error)
{
    g_auto(CliInput) input = {0};

    if (!cli_input_read(&input, path, error))
        return false;
    if (!input.layer->object->content)
        return fail(error, ERROR_USAGE,
                    "--nest needs an object that holds its content, not a detached signature");
    content->bytes = blob_ref(input.layer->object->body);
    content->type = g_strdup(input.layer->object->type_oid);
    content->message = g_steal_pointer(&input.message);
    return true;
}

static bool read_content(CliContent *content, const CliContentOptions *given, CliFormat format,
                         GError **error)
{
    if (given->nest && given->content_type)
        return fail(error, ERROR_USAGE, "--nest and --content-type exclude each other");
    if (given->nest)
        return read_nested(content, given->input, error);
    if (given->content_type && !cli_check_oid("--content-type", given->content_type, error))
        return false;
    content->type = g_strdup(given->content_type);
    if (format != CLI_SMIME || content->type)
        content->bytes = cli_read(given->input, error);
    else if ((content->message = cli_read_message(given->input, error)))
        content->bytes = smime_canonicalize(content->message, budget_limits(), &content->relay_safe, error);
    return content->bytes != NULL;
}

bool cli_content_read(CliContent *content, const CliContentOptions *given, CliFormat format,
                      CmsOptions *options, GError **error)
{
    if (!cli_keys_set_options(options, given->profile, given->variants, error)
        || !read_content(content, given, format, error))
        return false;
    options->content_type = content->type;
    return true;
}

void cli_content_clear(CliContent *content)
{
    g_clear_pointer(&content->message, smime_entity_free);
    g_clear_pointer(&content->bytes, blob_unref);
    g_free(content->type);
}
