/* The options and operands that say which of a gateway's certificates a command means. */
#pragma once

#include "cli/options/parse.h"
#include "milter/admin/certs/query.h"

#define CLI_STATUS(value)                                                                                    \
    CLI_LIST("status", value, "STATUS",                                                                      \
             "Only those that are valid, blocked, revoked, retired, expired, not-yet-valid, untrusted or "   \
             "unusable")

/* Each value of --status may have several words, with commas between them. Both arguments may be NULL. */
MUST_USE bool cli_cert_query_parse(AdminCertQuery *query, const char *selector, char *const *statuses,
                                   GError **error);
