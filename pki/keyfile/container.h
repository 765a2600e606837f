/* Files that hold several things. Each reader appends to the bundle, perhaps in part if it fails. Errors are
 * those of pki_bundle_read(), without the path. A NULL password is tried as the empty one. Private to pki/.
 */
#pragma once

#include "asn/reader.h"
#include "pki/keyfile/bundle.h"

/* RFC 7292. */
MUST_USE bool pki_pkcs12_read(AsnReader *in, const char *password, PkiBundle *bundle, GError **error);
/* CFCA's .sm2: one SM2 key and its certificate. */
MUST_USE bool pki_cfca_read(AsnReader *in, const char *password, PkiBundle *bundle, GError **error);
/* The certificates of a SignedData (.p7b). Signatures and CRLs in it are passed over. */
MUST_USE bool pki_pkcs7_read(AsnReader *in, PkiBundle *bundle, GError **error);
/* A reader over the CRLs of a SignedData, which may have none. */
MUST_USE bool pki_pkcs7_find_crls(AsnReader *in, AsnReader *crls, GError **error);

/* For the readers. */
MUST_USE bool pki_container_add_cert(PkiBundle *bundle, AsnBytes der, GError **error);
