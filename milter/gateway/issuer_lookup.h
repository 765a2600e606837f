/* Finds the intermediate CAs that a correspondent's certificate needs, and that did not come with it. */
#pragma once

#include "milter/gateway/plan.h"

/* Searches the learned CAs for the issuers that the signer's `cert` needs and that are not `enclosed` in the
 * message. If it finds any, it sets *found, and later calls of milter_lookup_certs() include them. */
MUST_USE bool milter_lookup_learned_issuers(const MilterPlan *plan, X509 *cert, const GPtrArray *enclosed,
                                            bool *found, GError **error);
