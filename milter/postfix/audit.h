/* Finds what in Postfix's settings would leak or lose mail under a policy. Each mend is made at once in our
 * copy of the settings, so a later finding builds on the earlier ones, and the lines never undo each other.
 * Setting a new site up is the same work: there, everything is missing. */
#pragma once

#include "config/config.h"
#include "milter/postfix/settings.h"

enum {
    POSTFIX_REINJECT_PORT = 10026 /* the first that we try */
};

typedef struct {
    bool is_problem; /* else a warning */
    const char *text;
    const char *by_hand; /* a line to put into a file, or a command to think about; may be NULL */
    GPtrArray *commands; /* for a shell; running them twice does no harm */
} PostfixFinding;

/* The findings, in the order in which to mend them. Changes `settings`. */
GPtrArray *postfix_audit(PostfixSettings *settings, const Config *config);
/* Likewise for a gateway that is not yet running. `commands` gets those of all the findings, and the result
 * holds only the findings that they do not settle. */
GPtrArray *postfix_set_up(PostfixSettings *settings, const Config *config, GPtrArray *commands);
/* As one word for a shell. */
const char *postfix_quote(const char *word);
/* The place for our socket that a chrooted Postfix reaches too, as the policy writes it. */
const char *postfix_usual_socket(const PostfixSettings *settings);
