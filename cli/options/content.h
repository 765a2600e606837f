/* The options that name the content to protect, and reading that content. */
#pragma once

#include "cli/io/output.h"
#include "cli/options/parse.h"
#include "cms/profile/options.h"

typedef struct {
    char *profile, **variants, *content_type, *format, *output, *input;
    gboolean nest;
    bool clear; /* it is for multipart/signed */
} CliContentOptions;

#define CLI_PROFILE(value)                                                                                   \
    CLI_VALUE("profile", value, "NAME", "The profile (default: that of the keys or algorithms)")
#define CLI_CONTENT_OPTIONS(given, formats)                                                                  \
    CLI_FLAG("nest", &(given).nest,                                                                          \
             "The input is a CMS object; nest it directly, with its own content type"),                      \
        CLI_VALUE("content-type", &(given).content_type, "OID", "The content's type (default: data)"),       \
        CLI_VALUE("format", &(given).format, "FORMAT", formats), CLI_OUTPUT(&(given).output)
#define CLI_ALL_FORMATS "smime (default), der or pem"
#define CLI_BINARY_FORMATS "der (default) or pem"

typedef struct {
    SmimeEntity *message; /* if it is taken as a message */
    Blob *bytes;          /* for S/MIME a MIME entity, and else as they are */
    char *type;           /* NULL for data */
    bool relay_safe;
} CliContent;

/* Also sets the options' profile, variants and content type. */
MUST_USE bool cli_content_read(CliContent *content, const CliContentOptions *given, CliFormat format,
                               CmsOptions *options, GError **error);
void cli_content_clear(CliContent *content);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliContent, cli_content_clear)
