/* Reads a SignedData that carries certificates or CRLs (.p7b). Ignores its signatures. Private to pki/. */
#pragma once

#include "asn/reader.h"
#include "pki/keyfile/bundle.h"

/* Appends the certificates, and fails like pki_pkcs12_read(). */
MUST_USE bool pki_pkcs7_read(AsnReader *in, PkiBundle *bundle, GError **error);
/* Gives a reader over the CRLs. There may be none. */
MUST_USE bool pki_pkcs7_find_crls(AsnReader *in, AsnReader *crls, GError **error);
