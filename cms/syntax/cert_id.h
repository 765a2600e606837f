/* How signers, recipients and originators name a certificate (RFC 5652 5.3, 6.2.1). */
#pragma once

#include "asn/reader.h"
#include "asn/writer.h"
#include "pki/cert/cert.h"

/* Either `issuer` and `serial` are set, or `key_id`. The arena owns them. */
typedef struct {
    const X509_NAME *issuer;
    const ASN1_INTEGER *serial;
    AsnBytes key_id;
} CmsCertId;

/* IssuerAndSerialNumber, or [0] IMPLICIT SubjectKeyIdentifier. */
MUST_USE bool cms_cert_id_read(AsnReader *in, CmsCertId *out, GError **error);
/* IssuerAndSerialNumber under `tag`. */
MUST_USE bool cms_cert_id_read_issuer(AsnReader *in, unsigned tag, CmsCertId *out, GError **error);
/* From an encoded Name and INTEGER that were read at `where`. */
MUST_USE bool cms_cert_id_decode(const AsnReader *where, AsnBytes issuer, AsnBytes serial, CmsCertId *out,
                                 GError **error);
bool cms_cert_id_matches(const CmsCertId *id, X509 *cert);
/* The first match among `certs` (of X509), which may be NULL. */
X509 *cms_cert_id_find(const CmsCertId *id, const GPtrArray *certs);
char *cms_cert_id_text(const CmsCertId *id);

/* IssuerAndSerialNumber under `tag`. */
void cms_cert_id_write_issuer(AsnWriter *out, unsigned tag, X509 *cert);
/* The subject key identifier under `tag`. */
void cms_cert_id_write_key(AsnWriter *out, unsigned tag, X509 *cert);
void cms_cert_id_write(AsnWriter *out, X509 *cert, bool by_key);
