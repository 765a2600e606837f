/* Verifies the signers of an inbound layer. A chain that lacks intermediate CAs is completed with learned
 * ones, and with fetched ones if the policy has fetch_issuers. */
#pragma once

#include "cms/verify.h"
#include "milter/gateway/plan.h"

/* Like cms_verify(). `peers` are the entries from milter_lookup_of_author(). */
GPtrArray *milter_inbound_verify_signers(const MilterPlan *plan, const GPtrArray *peers,
                                         const CmsObject *object, const Blob *content, GError **error);
