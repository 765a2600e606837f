/* The encodings of a private key. Nothing here ever prompts for a password. Private to pki/. */
#pragma once

#include "pki/shape.h"

/* Errors are those of pki_bundle_read(), without the path. `password` may be NULL. */
EVP_PKEY *pki_private_key_parse(const uint8_t *der, size_t size, const char *password, GError **error);
/* A traditional PEM key, encrypted as its DEK-Info header says. */
EVP_PKEY *pki_private_key_unlock(GBytes *encrypted, const char *dek_info, const char *password,
                                 GError **error);
