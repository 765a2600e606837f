/* Finds the Postfix settings that would leak or lose mail under a policy, and the commands that fix them.
 * Each fix is applied at once to our copy of the settings, so later findings take it into account, and the
 * commands never undo each other. Setting up a new site uses the same code: there, every setting is still
 * missing. */
#pragma once

#include "base/finding.h"
#include "config/config.h"
#include "milter/postfix/settings.h"

enum {
    /* The first ports that we try. */
    POSTFIX_REINJECT_PORT = 10026,
    POSTFIX_GATE_PORT = 10028,
};

/* An array of Finding, in the order in which to fix them. Changes `settings`. */
GPtrArray *postfix_audit(PostfixSettings *settings, const Config *config);
/* The same for a gateway that is not yet running. The commands of all findings are moved to `commands`, which
 * must free its strings. The result holds only the findings that those commands do not fix completely. */
GPtrArray *postfix_set_up(PostfixSettings *settings, const Config *config, GPtrArray *commands);
/* Quotes a word for a shell, if that is needed. */
const char *postfix_quote(const char *word);
/* A value for the policy's `socket` that a chrooted Postfix can reach too. */
const char *postfix_usual_socket(const PostfixSettings *settings);
