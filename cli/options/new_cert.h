/* The options that say whom a new certificate or request is for, and how long a certificate is valid. */
#pragma once

#include "cli/options/parse.h"
#include "pki/issue/issue.h"

typedef struct {
    char *not_before, *days;
} CliValidityOptions;

#define CLI_OWNER_OPTIONS(name, addresses)                                                                   \
    CLI_VALUE("name", name, "NAME", "The owner's common name (default: the first address)"),                 \
        CLI_LIST("address", addresses, "ADDRESS", "The owner's address")
#define CLI_VALIDITY_OPTIONS(given, default_days)                                                            \
    CLI_VALUE("not-before", &(given).not_before, "TIME",                                                     \
              "When it becomes valid, in ISO 8601 (default: now)"),                                          \
        CLI_VALUE("days", &(given).days, "N",                                                                \
                  "How long it is valid (default: " G_STRINGIFY(default_days) ")")

/* Sets the subject's dates. */
MUST_USE bool cli_validity_read(PkiSubject *subject, const CliValidityOptions *given, unsigned default_days,
                                GError **error);
