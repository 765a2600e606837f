/* The pre-shared keys of the policy's [secret] sections. */
#pragma once

#include "cms/recipient/kekri.h"
#include "milter/gateway/resolved_rule.h"

typedef struct {
    const ConfigSecret *section;
    CmsSharedKey shared;
    GBytes *id;
} MilterSecret;

MilterSecret *milter_secret_load(const ConfigSecret *section, GError **error);
void milter_secret_free(MilterSecret *secret);

/* `secrets` holds MilterSecrets. NULL if none has this name, in any letter case. */
const MilterSecret *milter_secret_named(const GPtrArray *secrets, const char *name);
/* The profile in which a rule uses its pre-shared key: the rule's first profile. */
const CmsProfile *milter_secret_profile(const ConfigRule *rule, const MilterResolvedRule *resolved);
/* Fails unless the rule's `secret`, if it has one, exists and can be used. */
MUST_USE bool milter_secret_check_rule(const GPtrArray *secrets, const ConfigRule *rule,
                                       const MilterResolvedRule *resolved, GError **error);
