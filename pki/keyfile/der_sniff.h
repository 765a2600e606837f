/* Tells what a DER object is from the types of its fields, since neither a file's name nor a PEM label can be
 * relied on. Private to pki/. */
#pragma once

#include "pki/cert/cert.h"

typedef enum {
    PKI_DER_UNKNOWN,
    PKI_DER_SIGNED, /* a certificate, a request or a CRL */
    PKI_DER_PKCS8,
    PKI_DER_ENCRYPTED_PKCS8,
    PKI_DER_RSA_KEY,
    PKI_DER_DSA_KEY,
    PKI_DER_EC_KEY,
    PKI_DER_PUBLIC_KEY,
    PKI_DER_PKCS7,
    PKI_DER_PKCS12,
} PkiDerKind;

/* The fields of a SEQUENCE, wiped when freed. */
typedef ASN1_SEQUENCE_ANY PkiFields;

/* Reads the SEQUENCE at the start of `der`, and gives its size in *used. NULL if there is none. */
PkiFields *pki_fields_parse(const uint8_t *der, size_t size, size_t *used);
void pki_fields_free(PkiFields *fields);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiFields, pki_fields_free)

/* `fields` may be NULL. */
PkiDerKind pki_der_sniff(const PkiFields *fields);
