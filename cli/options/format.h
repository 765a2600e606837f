/* The option --format. In each function, `word` is its value, or NULL if it was not given. */
#pragma once

#include "cli/io/input.h"

/* `otherwise` is the default. */
MUST_USE bool cli_format_parse(const char *word, CliFormat otherwise, CliFormat *format, GError **error);
/* For content types that S/MIME does not carry: the default is der, and smime is refused. */
MUST_USE bool cli_format_parse_binary(const char *word, CliFormat *format, GError **error);
/* For commands that add to a signature: the default is the form of the input. Fails unless the input is a
 * SignedData. */
MUST_USE bool cli_format_parse_signed(const char *word, const CliInput *input, CliSignedOutput *output,
                                      GError **error);
