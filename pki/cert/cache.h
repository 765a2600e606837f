/* A cache of recently parsed certificates. OpenSSL 3.0 takes longer to decode a key than to verify a
 * signature with it. A cached certificate is not trusted in any way; we only know that its bytes parse. */
#pragma once

#include "pki/cert/cert.h"

/* Like pki_cert_parse(). Other threads may hold the same object, so do not change it. */
X509 *pki_cert_cache_parse(const uint8_t *der, size_t size, GError **error);
void pki_cert_cache_clear(void);
