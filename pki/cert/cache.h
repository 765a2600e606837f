/* The certificates that the process has lately parsed, as OpenSSL 3.0 takes longer to decode a key than to
 * verify with it. Being here says nothing of a certificate but that its bytes parse. */
#pragma once

#include "pki/cert/cert.h"

/* As pki_cert_parse(), but other threads may hold the same object, so it must not be changed. */
X509 *pki_cert_cache_parse(const uint8_t *der, size_t size, GError **error);
void pki_cert_cache_clear(void);
