/* A private key in this process's memory, which OpenSSL's EVP operates. */
#pragma once

#include "pki/cert/private_key.h"

/* Takes a reference to `pair`. ERROR_MALFORMED if it has no usable public half. */
PkiPrivateKey *pki_software_key_new(EVP_PKEY *pair, GError **error);

/* pki_private_key_derive() for an ephemeral key pair, which is used once and needs no PkiPrivateKey. */
MUST_USE bool pki_software_key_derive(EVP_PKEY *pair, const OSSL_PARAM *settings, EVP_PKEY *peer, Secret *out,
                                      GError **error);
