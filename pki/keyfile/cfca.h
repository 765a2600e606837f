/* Reads CFCA's .sm2 file, which has one SM2 key and its certificate. Private to pki/. */
#pragma once

#include "asn/reader.h"
#include "pki/keyfile/bundle.h"

/* Appends and fails like pki_pkcs12_read(). */
MUST_USE bool pki_cfca_read(AsnReader *in, const char *password, PkiBundle *bundle, GError **error);
