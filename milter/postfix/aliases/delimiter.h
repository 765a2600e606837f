/* Compares recipient_delimiter in a policy with Postfix's. Private to this folder. */
#pragma once

#include "config/config.h"
#include "milter/postfix/aliases/site.h"

/* The value for a new policy, or NULL if the default will do. */
const char *postfix_propose_delimiter(const PostfixSite *site, char *const *domains);
void postfix_check_delimiter(const PostfixSite *site, const Config *config, GPtrArray *findings);
