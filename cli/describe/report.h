/* A tree of facts that prints as indented text or as JSON, so that both always have the same content.
 *
 * Keys are static strings in snake_case. Untrusted text is escaped when it is printed. A parent owns its
 * children. */
#pragma once

#include "base/error.h"

typedef struct CliReport CliReport;

CliReport *cli_report_new(void);
void cli_report_free(CliReport *report);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CliReport, cli_report_free)

/* In a list, `key` is NULL. */
CliReport *cli_report_object(CliReport *parent, const char *key);
/* In text, its objects are headed by `item` and their number, and anything else shares one line. */
CliReport *cli_report_list(CliReport *parent, const char *key, const char *item);
/* A NULL text is null in JSON, and left out in text. */
void cli_report_text(CliReport *parent, const char *key, const char *text);
/* The same, and frees the text. */
void cli_report_take(CliReport *parent, const char *key, char *text);
void cli_report_number(CliReport *parent, const char *key, uint64_t number);
/* In ISO 8601. */
void cli_report_time(CliReport *parent, const char *key, int64_t time);
/* `name (oid)` in text, and {"name", "oid"} in JSON. With no name, OpenSSL's is used if it has one. */
void cli_report_oid(CliReport *parent, const char *key, const char *name, const char *oid);

/* To standard output. */
void cli_report_print_text(const CliReport *report);
void cli_report_print_json(const CliReport *report);
