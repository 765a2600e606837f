/* Reads PKCS #12 files (.p12 and .pfx, RFC 7292). Private to pki/. */
#pragma once

#include "asn/reader.h"
#include "pki/keyfile/bundle.h"

/* Appends to the bundle. After a failure, the bundle may have a part of the contents. Errors are those of
 * pki_bundle_read(), without the path. A NULL password is tried as the empty one. */
MUST_USE bool pki_pkcs12_read(AsnReader *in, const char *password, PkiBundle *bundle, GError **error);
