/* The Java keystore. Private to pki/. */
#pragma once

#include "pki/keyfile/bundle.h"

/* Whether the bytes begin as a JKS or a JCEKS file does. */
bool pki_jks_recognise(GBytes *bytes);

/* Appends and fails like pki_pkcs12_read(). The store and each key may have any of the passwords. JCEKS is
 * ERROR_UNSUPPORTED. */
MUST_USE bool pki_jks_read(GBytes *bytes, const GPtrArray *passwords, PkiBundle *bundle, GError **error);
