#include "cli/options/content.h"

#include "base/budget.h"
#include "cli/io/detect_mail.h"
#include "cli/io/files.h"
#include "cli/io/input.h"
#include "cli/io/whole_file.h"
#include "cli/options/keys.h"
#include "cli/options/parse.h"
#include "smime/mime/canonical.h"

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

static Blob *entity_of(CliContent *content, const CliContentOptions *given, GError **error)
{
    g_autoptr(Blob) saved = cli_read(given->input, error);

    if (!saved || !cli_detect_mail(saved, &content->message, error))
        return NULL;
    if (content->message)
        return smime_canonicalize(content->message, budget_limits(), &content->relay_safe, error);
    content->relay_safe = given->clear;
    return cli_whole_file_wrap(saved, given->clear, error);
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
    content->bytes = format == CLI_SMIME && !content->type ? entity_of(content, given, error)
                                                           : cli_read(given->input, error);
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
