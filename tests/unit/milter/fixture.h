/* A gateway for a.example, and tables of messages with the plans that they must get on it. */
#pragma once

#include "milter/gateway/plan.h"
#include "tests/unit/pki/fixture.h"

typedef struct {
    const char *to;       /* one envelope recipient */
    const char *text;     /* the message */
    const char *expected; /* a pattern for the step's description, or for "error: MESSAGE" */
    const char *sender;   /* by default alice@a.example */
    const char *login;
    bool received; /* not submitted */
} PlanCase;

typedef char *RecipientDescription(const MilterRecipientPlan *recipient);

/* Writes the file "policy", and loads it. `policy` is appended to a [gateway] section whose keys and
 * certificates are in ours/, theirs/ and roots/, and whose store is in state/. */
MilterGateway *gateway_with(const char *policy);
/* Puts a postconf first in PATH that prints postfix/main.cf and postfix/master.cf, and fails without them. */
void mock_postconf(void);
/* `policy` is as for gateway_with(). The table ends with an empty row. */
void assert_plans(const char *policy, RecipientDescription *describe, const PlanCase *cases);
