/* Caps on the work that one message may cause. An ERROR_LIMIT message names the policy key that raises it. */
#pragma once

#include <stdint.h>

typedef struct {
    uint64_t message_size; /* max_message_size, in bytes */
    unsigned mime_depth;   /* max_mime_depth */
    unsigned mime_parts;   /* max_mime_parts */
    unsigned layers;       /* max_layers: signatures and envelopes around one message */
    unsigned asn1_depth;   /* max_asn1_depth */
    unsigned signers;      /* max_signers */
    unsigned certificates; /* max_certificates, in one CMS object */
    unsigned recipients;   /* max_recipients */
} Limits;

extern const Limits limits_default;
