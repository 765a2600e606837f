/* Parses the identifier and length octets of a BER element (X.690 8.1). reader.c and stream.c both use it. */
#pragma once

#include "asn/asn.h"

#define ASN_HEADER_MAX 32

typedef struct {
    unsigned tag; /* ASN_NONE for end-of-contents */
    size_t size;  /* of the header itself */
    bool indefinite;
    uint64_t length;
} AsnHeader;

/* `remaining` is the largest size that the element may have. `window` must have that many bytes, or at least
 * ASN_HEADER_MAX. `offset` is used in error messages. */
MUST_USE bool asn_header_parse(AsnBytes window, uint64_t remaining, uint64_t offset, AsnHeader *header,
                               GError **error);
/* Fails unless the tag `found` is the tag `wanted`. The error names both. */
MUST_USE bool asn_header_expect(unsigned wanted, unsigned found, uint64_t offset, GError **error);
