/* Finds what in Postfix's settings would leak or lose mail under a policy. Each mend is made at once in our
 * copy of the settings, so a later finding builds on the earlier ones, and the lines never undo each other.
 * Setting a new site up is the same work: there, everything is missing. */
#pragma once

#include "base/finding.h"
#include "config/config.h"
#include "milter/postfix/settings.h"

enum {
    POSTFIX_REINJECT_PORT = 10026 /* the first that we try */
};

/* An array of Finding, in the order in which to mend them. Changes `settings`. */
GPtrArray *postfix_audit(PostfixSettings *settings, const Config *config);
/* Likewise for a gateway that is not yet running. `commands`, which must free its strings, gets those of all
 * the findings, and the result holds only the findings that they do not settle. */
GPtrArray *postfix_set_up(PostfixSettings *settings, const Config *config, GPtrArray *commands);
/* As one word for a shell. */
const char *postfix_quote(const char *word);
/* The place for our socket that a chrooted Postfix reaches too, as the policy writes it. */
const char *postfix_usual_socket(const PostfixSettings *settings);
