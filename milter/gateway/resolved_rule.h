/* A rule's profiles, variants, CAdES settings and archive certificates. They are looked up by name and
 * checked once, when the policy is loaded. */
#pragma once

#include "cms/cades/cades.h"
#include "cms/profile/profile.h"
#include "config/config.h"

typedef struct {
    GPtrArray *profiles;   /* of CmsProfile, in order of preference; empty if any will do */
    unsigned variants;     /* of CmsVariant */
    CmsCadesOptions cades; /* with the gateway's defaults; it has no address yet */
    GPtrArray *archive;    /* see milter/gateway/archive.h */
} MilterResolvedRule;

/* Borrows from all its arguments. */
MilterResolvedRule *milter_resolved_rule_load(const Config *config, const ConfigRule *rule,
                                              const PkiTrust *trust, GError **error);
/* The same rule with another `trust`. It reads no file. */
MilterResolvedRule *milter_resolved_rule_copy(const MilterResolvedRule *resolved, const PkiTrust *trust);
void milter_resolved_rule_free(MilterResolvedRule *resolved);

/* Whether the key belongs to a profile that the rule admits. */
bool milter_resolved_rule_admits(const MilterResolvedRule *resolved, const EVP_PKEY *key);
/* Whether both put the same policy into a signature, and ask the same authority in the same way. */
bool milter_resolved_rule_same_attributes(const MilterResolvedRule *a, const MilterResolvedRule *b);
