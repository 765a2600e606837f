/* The CertificateSet and RevocationInfoChoices that an object carries (RFC 5652 10.2). Choices other than
 * X.509 certificates are kept as they are, and are not parsed. */
#pragma once

#include "cms/syntax/object.h"
#include "pki/cert/cert.h"

/* Each reads its set if the next element has its tag: [0] and [1]. */
MUST_USE bool cms_certificates_read(AsnReader *in, CmsObject *object, GError **error);
MUST_USE bool cms_revocation_infos_read(AsnReader *in, CmsObject *object, GError **error);
/* Both, from a stream. */
MUST_USE bool cms_certificates_load(AsnStream *in, CmsObject *object, GError **error);

void cms_certificates_add(CmsObject *object, X509 *cert);
/* Writes each of the two sets, unless it is empty. */
void cms_certificates_write(AsnWriter *out, const CmsObject *object);
