/* Sets of attributes (RFC 5652 5.3, 11). */
#pragma once

#include "asn/stream.h"
#include "asn/writer.h"
#include "cms/algorithm/digest.h"

typedef struct {
    AsnBytes der;
    const char *oid;
    AsnReader values;
} CmsAttribute;

typedef struct {
    AsnBytes der;  /* as received, under its own tag; absent if the set is */
    GArray *items; /* of CmsAttribute; NULL if the set is absent */
} CmsAttributes;

/* Reads the set if the next element has this tag. */
MUST_USE bool cms_attributes_read(AsnReader *in, unsigned tag, CmsAttributes *out, GError **error);
MUST_USE bool cms_attributes_load(AsnStream *in, unsigned tag, CmsAttributes *out, GError **error);
/* The bytes that a signature or MAC covers: the attributes as received, but tagged as a SET OF (5.4). */
Blob *cms_attributes_covered(AsnBytes der);

bool cms_attributes_have(const CmsAttributes *attributes, const char *oid);
/* For an attribute that may occur once and have one value. *value is empty if it is absent. */
MUST_USE bool cms_attributes_single(const CmsAttributes *attributes, const char *oid, const char *name,
                                    AsnReader *value, GError **error);
/* The content-type attribute must name `content_type`; if that is NULL, it must be absent (11.1). */
MUST_USE bool cms_attributes_check_type(const CmsAttributes *attributes, const char *content_type,
                                        GError **error);
/* Fails if there is no message-digest attribute (11.2). */
MUST_USE bool cms_attributes_read_digest(const CmsAttributes *attributes, AsnBytes *digest, GError **error);

/* Checks the rules of clause 11: which attributes must be protected and which must not, and the format of the
 * signing time. */
MUST_USE bool cms_attributes_check_rules(const CmsAttributes *protected, const CmsAttributes *unprotected,
                                         GError **error);

/* The same for the content types without signers, which must not have a countersignature. */
MUST_USE bool cms_attributes_check_unsigned_rules(const CmsAttributes *protected,
                                                  const CmsAttributes *unprotected, GError **error);
/* Checks that signed or authenticated attributes have the content's type and digest. Only content of type
 * data may have no attributes (RFC 5652 5.3, 9.1). `content_type` is NULL for a countersignature. */
MUST_USE bool cms_attributes_check_content(CmsDigested *content, const CmsDigest *digest,
                                           const EVP_PKEY *signer, const CmsAttributes *attributes,
                                           const char *content_type, GError **error);

/* Starts an attribute. Write its values, and then close it. */
void cms_attribute_open(AsnWriter *out, const char *oid);
void cms_attribute_close(AsnWriter *out);
void cms_attribute_write_type(AsnWriter *out, const char *content_type);
void cms_attribute_write_signing_time(AsnWriter *out);
void cms_attribute_write_octets(AsnWriter *out, const char *oid, AsnBytes value);
