/* The forms in which CMS objects and messages are read and written. */
#pragma once

#include "smime/layer.h"

typedef enum {
    CLI_SMIME,
    CLI_DER,
    CLI_PEM,
} CliFormat;

MUST_USE bool cli_format_parse(const char *word, CliFormat *format, GError **error);

/* A message as mail programs and editors save it: perhaps with a byte-order mark, in UTF-16, or after an mbox
 * "From " line. */
SmimeEntity *cli_read_message(const char *path, GError **error);
/* The outer layer of a file in DER, BER, PEM, bare base64 or S/MIME. */
SmimeLayer *cli_read_layer(const char *path, GError **error);

/* What is to be protected. */
typedef struct {
    SmimeEntity *message; /* for CLI_SMIME only */
    Blob *bytes;          /* canonical for CLI_SMIME, else as they are */
    bool relay_safe;
} CliContent;

MUST_USE bool cli_content_read(CliContent *content, const char *path, CliFormat format, GError **error);
void cli_content_clear(CliContent *content);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliContent, cli_content_clear)

/* `message` with `protected` in place of its content. */
MUST_USE bool cli_write_message(const char *path, const SmimeEntity *message, const SmimeEntity *protected,
                                GError **error);
/* As DER or PEM. */
MUST_USE bool cli_write_object(const char *path, const Blob *der, CliFormat format, GError **error);
