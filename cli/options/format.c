#include "cli/options/format.h"

#include "cli/options/parse.h"

bool cli_format_parse(const char *word, CliFormat otherwise, CliFormat *format, GError **error)
{
    static const char *const words[] = {"smime", "der", "pem", NULL};
    unsigned index;

    if (!cli_choose("--format", word ? word : words[otherwise], words, &index, error))
        return false;
    *format = index;
    return true;
}

bool cli_format_parse_binary(const char *word, CliFormat *format, GError **error)
{
    return cli_format_parse(word, CLI_DER, format, error)
        && (*format != CLI_SMIME
            || fail(error, ERROR_USAGE, "S/MIME does not carry this content type; use --format der or pem"));
}

bool cli_format_parse_signed(const char *word, const CliInput *input, CliSignedOutput *output, GError **error)
{
    const SmimeLayer *layer = input->layer;

    if (layer->object->type != CMS_SIGNED)
        return fail(error, ERROR_INVALID, "the input is %s, not a signature",
                    cms_type_name(layer->object->type));
    if (!cli_format_parse(word, input->format, &output->format, error))
        return false;
    output->message = input->message;
    /* Only content that was a MIME part can be one again; and without the message, the object must hold it.
     */
    output->detached = output->format == CLI_SMIME ? layer->clear : !layer->content;
    return true;
}
