/* Tells what a DER object is from the types of its fields, since neither a file's name nor a PEM label can be
 * relied on. Private to pki/. */
#pragma once

#include "pki/cert/cert.h"

typedef enum {
    PKI_SHAPE_UNKNOWN,
    PKI_SHAPE_SIGNED, /* a certificate, a request or a CRL */
    PKI_SHAPE_PKCS8,
    PKI_SHAPE_ENCRYPTED_PKCS8,
    PKI_SHAPE_RSA_KEY,
    PKI_SHAPE_DSA_KEY,
    PKI_SHAPE_EC_KEY,
    PKI_SHAPE_PUBLIC_KEY,
    PKI_SHAPE_PKCS7,
    PKI_SHAPE_PKCS12,
} PkiShape;

/* The fields of a SEQUENCE, wiped when freed. */
typedef ASN1_SEQUENCE_ANY PkiFields;

/* Reads the SEQUENCE at the start of `der`, and gives its size in *used. NULL if there is none. */
PkiFields *pki_fields_parse(const uint8_t *der, size_t size, size_t *used);
void pki_fields_free(PkiFields *fields);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiFields, pki_fields_free)

/* `fields` may be NULL. */
PkiShape pki_shape_of(const PkiFields *fields);
