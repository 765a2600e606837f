/* Parses a command's options, and prints its --help. */
#pragma once

#include "base/error.h"

typedef struct {
    const char *command; /* "sign", "cert key" */
    const char *operand; /* "[FILE]" if the command takes one, else NULL */
    const char *summary;
    const char *epilogue; /* examples; may be NULL */
} CliHelp;

/* Rows of an option table. Values are taken as file names, so that GLib does not convert them from the
 * locale's charset. */
/* clang-format off */
#define CLI_VALUE(name, value, placeholder, text) {name, 0, 0, G_OPTION_ARG_FILENAME, value, text, placeholder}
#define CLI_LIST(name, value, placeholder, text) \
    {name, 0, 0, G_OPTION_ARG_FILENAME_ARRAY, value, text "; may be repeated", placeholder}
#define CLI_FLAG(name, value, text) {name, 0, 0, G_OPTION_ARG_NONE, value, text, NULL}
#define CLI_POLICY(value) \
    {"config", 'c', 0, G_OPTION_ARG_FILENAME, value, "The policy file; by default " SEALGATE_POLICY, "FILE"}
#define CLI_OUTPUT(value) \
    {"output", 'o', 0, G_OPTION_ARG_FILENAME, value, "Write to this file, not to standard output", "FILE"}
#define CLI_JSON(value) CLI_FLAG("json", value, "Print JSON, for scripts")
#define CLI_KEY_PASSWORD(value) CLI_LIST("key-password-file", value, "FILE", "Passwords for the keys, one per line")
/* clang-format on */

/* Parses the options, or prints the help and exits. *operand is NULL if none was given; `operand` may be NULL
 * if the command takes none. CLI_POLICY gets its default. Every error is ERROR_USAGE. For an unknown option,
 * it suggests the most similar known one. */
MUST_USE bool cli_parse(const CliHelp *help, const GOptionEntry *options, int argc, char **argv,
                        char **operand, GError **error);
/* The same for a command that takes any number of operands. *operands is NULL-terminated. */
MUST_USE bool cli_parse_many(const CliHelp *help, const GOptionEntry *options, int argc, char **argv,
                             char ***operands, GError **error);
/* Fails unless a required option was given. */
MUST_USE bool cli_require(const void *value, const char *option, GError **error);
/* Finds `word` in a NULL-terminated list, in any letter case. A NULL word selects the first. */
MUST_USE bool cli_choose(const char *option, const char *word, const char *const *words, unsigned *index,
                         GError **error);
/* Fails unless the text is an OID in dotted digits. */
MUST_USE bool cli_check_oid(const char *option, const char *text, GError **error);
/* An ISO 8601 date, or date and time; UTC unless it names a zone. */
MUST_USE bool cli_parse_time(const char *option, const char *text, int64_t *time, GError **error);
