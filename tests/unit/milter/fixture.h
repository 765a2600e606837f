/* Tables of messages and the plans that they must get, on a gateway for a.example. */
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

typedef char *StepDescription(const MilterStep *step);

/* `policy` goes on from [gateway], whose keys and certificates are in ours/, theirs/ and roots/. The table
 * ends with an empty row. */
void assert_plans(const char *policy, StepDescription *describe, const PlanCase *cases);
