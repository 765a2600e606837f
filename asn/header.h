/* The identifier and length octets of a BER element (X.690 8.1), for the two readers. */
#pragma once

#include "asn/asn.h"

#define ASN_HEADER_MAX 32

typedef struct {
    unsigned tag; /* ASN_NONE for end-of-contents */
    size_t size;  /* of the header itself */
    bool indefinite;
    uint64_t length;
} AsnHeader;

/* `remaining` is how far the element may reach; `window` shows that much, or at least ASN_HEADER_MAX bytes.
 */
MUST_USE bool asn_header_parse(AsnBytes window, uint64_t remaining, uint64_t offset, AsnHeader *header,
                               GError **error);
/* Fails unless `found` is `wanted`, naming both. */
MUST_USE bool asn_header_expect(unsigned wanted, unsigned found, uint64_t offset, GError **error);
