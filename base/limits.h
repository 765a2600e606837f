/* Limits on the work that one message may cause. The message of an ERROR_LIMIT names the policy key that
 * raises the limit. */
#pragma once

#include <stdint.h>

typedef struct {
    uint64_t message_size; /* max_message_size, in bytes */
    unsigned mime_depth;   /* max_mime_depth */
    unsigned mime_parts;   /* max_mime_parts */
    unsigned layers;       /* max_layers: signed and encrypted layers around one message */
    unsigned asn1_depth;   /* max_asn1_depth */
    unsigned signers;      /* max_signers */
    unsigned certificates; /* max_certificates, in one CMS object */
    unsigned recipients;   /* max_recipients */
    unsigned key_bits;     /* max_key_bits: of an RSA, DSA or Diffie-Hellman key in a message */
    unsigned key_tries;    /* max_key_tries: RecipientInfos tried with one key, in one encrypted layer */

    /* Totals for a whole message or key file; see base/budget.h. */
    uint64_t structure_size;   /* max_structure_size, in bytes */
    unsigned passes;           /* max_content_passes */
    unsigned signature_checks; /* max_signature_checks */
    unsigned iterations;       /* max_kdf_iterations */
    unsigned fetches;          /* max_revocation_fetches */
} Limits;

extern const Limits limits_default;
