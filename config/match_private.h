/* What match.c has found out about a message, for match_recipient.c. */
#pragma once

#include "config/config.h"

/* Whether a header field matches a rule's patterns. */
typedef enum {
    MATCH_NO,
    MATCH_MAYBE,
    MATCH_YES,
    MATCH_BY_ALIAS, /* certain, but `from` names another address of the sender */
} MatchLevel;

typedef struct {
    MatchLevel level;
    const char *field; /* the one that decided the level */
    bool has_changed;  /* since an earlier look, and so it is in doubt */
} RuleMatch;

struct ConfigMatcher {
    const Config *config;
    RuleMatch *rule_matches; /* one for each rule */
};
