/* Compares what a policy says about people's addresses with what Postfix does: recipient_delimiter, aliases,
 * myorigin and mydestination. For a new policy, it works out the values of these keys. */
#pragma once

#include "base/finding.h"
#include "config/config.h"
#include "milter/postfix/settings.h"

/* Appends warnings. The remedy of each is a change to the policy or to a table, and never to main.cf. */
void postfix_aliases_check(const PostfixSettings *settings, const Config *config, GPtrArray *findings);

/* Values as a policy writes them. Each is interned, or NULL if the policy does not need it. */
typedef struct {
    const char *recipient_delimiter, *aliases, *myorigin, *mydestination;
} PostfixAliasKeys;

/* `domains` are the local domains, normalised. */
PostfixAliasKeys postfix_aliases_propose(const PostfixSettings *settings, char *const *domains);
