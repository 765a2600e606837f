/* Recovers the content key of an encrypted layer for each recipient, with that recipient's own keys and no
 * others. */
#pragma once

#include "cms/recipient/recipient_open.h"
#include "milter/gateway/plan.h"

/* Recipients who recovered the same content key, or who have none for the same cause. */
typedef struct {
    GPtrArray *recipients; /* of MilterRecipientPlan, borrowed */
    Secret key;            /* empty if they have none */
    MilterReason why_not;  /* why they have none; the text is static */
} MilterKeyGroup;

/* The one reason for every failure to decrypt, so that nobody learns which step failed. */
extern const MilterReason milter_cannot_decrypt;

/* Of MilterKeyGroup. `carried` (of X509) holds the certificates from the layers around the encrypted one.
 * Fails only with ERROR_SYSTEM. */
GPtrArray *milter_inbound_find_keys(const MilterPlan *plan, const CmsObject *enveloped,
                                    const GPtrArray *carried, CmsKeySize key_size,
                                    const GPtrArray *recipients, GError **error);
