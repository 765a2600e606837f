/* Reads the end date of a certificate, and nothing else. OpenSSL also decodes the key, which is too slow for
 * a whole store. */
#pragma once

#include "base/error.h"

/* As pki_cert_not_after(): a Unix time, or 0 if the certificate is damaged. */
int64_t pki_der_not_after(const uint8_t *der, size_t size);
