/* Reads CMS objects and messages in whatever form they come. */
#pragma once

#include "cli/io/output.h"
#include "smime/layer.h"

/* A saved message, with whatever an MTA would take as its header. */
SmimeEntity *cli_parse_message(Blob *saved, GError **error);

/* A file in DER, BER, PEM, bare base64 or S/MIME. */
typedef struct {
    CliFormat format;
    SmimeEntity *message; /* for CLI_SMIME */
    SmimeLayer *layer;    /* the current layer; at first the outermost */
    unsigned depth;       /* how many layers were around it */
} CliInput;

MUST_USE bool cli_input_read(CliInput *input, const char *path, GError **error);
/* The same, but a message without S/MIME gives no layer, and no error. */
MUST_USE bool cli_input_read_any(CliInput *input, const char *path, GError **error);
void cli_input_clear(CliInput *input);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CliInput, cli_input_clear)

/* The layer's own content, or else the file that --content names. */
Blob *cli_input_content(const CliInput *input, const char *content_path, GError **error);
