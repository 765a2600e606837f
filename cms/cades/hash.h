/* How the attributes of CAdES refer to other data: by its hash, and to certificates also by issuer and serial
 * number. */
#pragma once

#include "cms/algorithm/digest.h"
#include "cms/syntax/cert_id.h"

typedef struct {
    const CmsDigest *digest;
    AsnBytes value;
} CmsHash;

/* A copy of small content, ready to be hashed. The arena owns it. */
CmsDigested cms_hash_subject(AsnBytes bytes, AsnArena *arena);
CmsDigested cms_hash_cert(X509 *cert, AsnArena *arena);
MUST_USE bool cms_hash_make(CmsDigested *subject, const CmsDigest *digest, CmsHash *hash, GError **error);
bool cms_hash_matches(const CmsHash *hash, CmsDigested *subject);

/* An AlgorithmIdentifier and an OCTET STRING. If `default_oid` is not NULL, the first may be left out. */
MUST_USE bool cms_hash_read_fields(AsnReader *in, const char *default_oid, CmsHash *hash, GError **error);
/* OtherHash: those two fields in a SEQUENCE, or a SHA-1 value alone. */
MUST_USE bool cms_hash_read(AsnReader *in, CmsHash *hash, GError **error);
void cms_hash_write(AsnWriter *out, const CmsHash *hash);

/* IssuerSerial, if anything is left to read; otherwise id->issuer is NULL. */
MUST_USE bool cms_issuer_serial_read(AsnReader *in, CmsCertId *id, GError **error);
void cms_issuer_serial_write(AsnWriter *out, X509 *cert);
void cms_name_write(AsnWriter *out, const X509_NAME *name);
