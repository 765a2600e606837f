/* Reads the names of the subject of a certificate or request. Private to pki/. */
#pragma once

#include "pki/cert/cert.h"

/* Like pki_cert_addresses(), but not normalised. `alt_names` may be NULL. */
GStrv pki_names_addresses(const GENERAL_NAMES *alt_names, const X509_NAME *subject);
/* The most specific common name in UTF-8, or NULL. */
char *pki_names_common_name(const X509_NAME *subject);
/* Valid UTF-8 with no NUL or control character. */
bool pki_names_is_plain_text(const char *text, size_t size);
