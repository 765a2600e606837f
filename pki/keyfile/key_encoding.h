/* The encodings of a private key. Nothing here ever prompts for a password. Private to pki/. */
#pragma once

#include "pki/cert/private_key.h"
#include "pki/keyfile/der_sniff.h"

/* One key that is not encrypted. Errors are those of pki_bundle_read(), without the path. */
PkiPrivateKey *pki_key_encoding_parse(const uint8_t *der, size_t size, GError **error);
/* Appends a key, which may be encrypted, and any second key in its attributes. `password` may be NULL. */
MUST_USE bool pki_key_encoding_read(const uint8_t *der, size_t size, const char *password, GPtrArray *keys,
                                    GError **error);
/* A traditional PEM key, encrypted as its DEK-Info header says. */
MUST_USE bool pki_key_encoding_unlock(GBytes *encrypted, const char *dek_info, const char *password,
                                      GPtrArray *keys, GError **error);
