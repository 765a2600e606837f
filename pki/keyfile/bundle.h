/* Certificates and private keys that were read from files. pki/keyfile/bundle_read.h reads them. */
#pragma once

#include "asn/asn.h"
#include "pki/cert/cert.h"
#include "pki/cert/private_key.h"

/* `g_auto(PkiBundle) bundle = pki_bundle_new();` */
typedef struct {
    GPtrArray *certs; /* of X509, owned */
    GPtrArray *keys;  /* of PkiPrivateKey, owned */
} PkiBundle;

PkiBundle pki_bundle_new(void);
void pki_bundle_clear(PkiBundle *bundle);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PkiBundle, pki_bundle_clear)

/* The private key of this certificate, borrowed, or NULL. */
PkiPrivateKey *pki_bundle_key_for(const PkiBundle *bundle, X509 *cert);
/* Parses and appends a certificate that was found inside a container. */
MUST_USE bool pki_bundle_add_cert(PkiBundle *bundle, AsnBytes der, GError **error);
