/* The MAC of a PKCS #12 file: RFC 7292 B.4, its GOST form (RFC 9548 7), its Kupyna form, and PBMAC1
 * (RFC 9579). */
#pragma once

#include "pki/keyfile/password.h"

/* Reads a MacData. A MAC that does not match is ERROR_NO_KEY. */
MUST_USE bool pki_pkcs12_check_mac(AsnReader *in, AsnBytes content, const char *password, GError **error);
