/* Signing (RFC 5652 5.4, 5.5). Write the result with cms_signed_data_write(). */
#pragma once

#include "cms/cades/cades.h"
#include "cms/profile/options.h"
#include "cms/syntax/signer_info.h"

typedef struct {
    X509 *cert;
    const PkiPrivateKey *key;
    X509 *encryption_cert;   /* optional: included, and named as the certificate to encrypt replies to */
    const GPtrArray *others; /* optional, of X509: more certificates to include */
    CmsOptions options;
    CmsCadesOptions cades;
} CmsSigner;

/* A SignedData with no signers yet. The first signer decides its dialect (profile/content_type.h) and content
 * type. */
CmsObject *cms_sign_begin(void);
/* A SignedData that only carries certificates (of X509), and is written with no content (RFC 8551 3.8). */
CmsObject *cms_sign_certs_only(const GPtrArray *certs, const CmsProfile *profile);

/* Fails if the key can never sign, because it is bound to parameters that we do not send. It does not use the
 * private key. The message is a predicate, as for pki_cert_check_dates(). */
MUST_USE bool cms_sign_check_key(X509 *cert, const PkiPrivateKey *key, GError **error);
/* Adds a signer, to a new object or to one that was read. */
MUST_USE bool cms_sign_add(CmsObject *object, const Blob *content, const CmsSigner *signer, GError **error);
/* Adds a countersignature to one of the object's signatures, which the caller must have verified (11.4). */
MUST_USE bool cms_sign_counter(CmsObject *object, const CmsSignerInfo *target, const CmsSigner *signer,
                               GError **error);
