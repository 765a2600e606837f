/* The link from a certificate to its issuer: who has signed it, where the issuer's certificate can be
 * fetched, and how to read what the server sends. */
#pragma once

#include "pki/cert/cert.h"

/* Checks the signature as well as the name. Otherwise OpenSSL could take an untrusted CA with the same name,
 * and never try the real one. */
bool pki_issuer_has_signed(X509 *ca, X509 *cert);

/* The first two HTTP or HTTPS addresses among the certificate's caIssuers entries. Never NULL. */
GStrv pki_issuer_urls(X509 *cert);
/* The CAs in an answer from such an address, as X509. The answer is a certificate or a certs-only CMS object,
 * in DER, PEM or base64. Nothing in it is trusted. */
GPtrArray *pki_issuer_parse_answer(GBytes *answer, GError **error);
