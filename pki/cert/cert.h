/* What one certificate says, and whether it is usable for signing or encryption. For chains, see
 * pki/trust/trust.h.
 *
 * Returned text is valid UTF-8, but it is untrusted: escape it where it is used. */
#pragma once

#include "base/error.h"
#include "base/openssl.h"

typedef enum {
    PKI_USE_SIGN,
    PKI_USE_ENCRYPT,
    PKI_USE_STAMP, /* signing as a time-stamp authority */
} PkiUse;

/* Exactly one DER certificate. A key of an unknown algorithm is not an error here. */
X509 *pki_cert_parse(const uint8_t *der, size_t size, GError **error);
GBytes *pki_cert_der(X509 *cert);
/* An empty array that owns the certificates put into it. */
GPtrArray *pki_certs_new(void);
bool pki_certs_contain(const GPtrArray *certs, const X509 *cert);
/* Adds a reference, unless an equal certificate is there already. */
void pki_certs_add(GPtrArray *certs, X509 *cert);
/* The same for each of `more`, which may be NULL. */
void pki_certs_add_all(GPtrArray *certs, const GPtrArray *more);
/* All CAs among `certs` that are above `cert` in a chain, except roots. They are matched by name and key
 * identifier; no signature is verified. */
GPtrArray *pki_certs_above(X509 *cert, const GPtrArray *certs);
/* SHA-256 of the DER, in upper-case hex. */
char *pki_cert_fingerprint(X509 *cert);
/* Names the certificate's public key, as SHA-256 in hex. It is the same for all certificates for one key,
 * however they encode it. The store keeps it, so its definition must never change. */
char *pki_cert_key_id(X509 *cert);
/* Whether a normalised address is among pki_cert_addresses(). */
bool pki_cert_names(X509 *cert, const char *address);

/* Borrowed. ERROR_UNSUPPORTED with the algorithm's OID if we do not have it, ERROR_MALFORMED for a bad key.
 */
EVP_PKEY *pki_cert_key(X509 *cert, GError **error);
/* The normalised rfc822Names and SmtpUTF8Mailboxes, or else the subject's emailAddresses. Values with a NUL
 * or a control character are left out. Never NULL. */
GStrv pki_cert_addresses(X509 *cert);
/* A short name for messages: the first address, else the common name, else the subject; 256 bytes at most. */
char *pki_cert_label(X509 *cert);
/* RFC 4514, in UTF-8. */
char *pki_name_text(const X509_NAME *name);
/* Upper-case hex. */
char *pki_serial_text(const ASN1_INTEGER *serial);
/* Seconds by which two clocks may differ. */
#define PKI_CLOCK_SKEW 300
/* A Unix time; 0 if it is absent or damaged. */
int64_t pki_time(const ASN1_TIME *stated);
/* Unix times. */
int64_t pki_cert_not_before(X509 *cert);
int64_t pki_cert_not_after(X509 *cert);

/* These fail with ERROR_UNTRUSTED. The message is a predicate: it continues a sentence that starts with "the
 * certificate", such as "expired on 2026-03-01" or "is not for encryption (key usage)". */
MUST_USE bool pki_cert_check_dates(X509 *cert, int64_t at, GError **error);
/* Key usage and extended key usage (RFC 8550 4.4.2, 4.4.4), and whether the kind of key can do it at all. */
MUST_USE bool pki_cert_check_use(X509 *cert, PkiUse use, GError **error);
/* The same without the extended key usage, because in many national certificates it does not list mail. */
MUST_USE bool pki_cert_check_key_use(X509 *cert, PkiUse use, GError **error);

/* Why a key is too weak ("RSA with 1024 bits", "DSA"), or NULL. */
char *pki_key_weakness(const EVP_PKEY *key);
