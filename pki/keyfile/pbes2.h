/* PBES2 (RFC 8018 6.2), including the ciphers of RFC 9337, GM/T 0091 and STB 34.101.78. Private to pki/. */
#pragma once

#include "pki/keyfile/password.h"

/* pki_pbe_decrypt() for this scheme. */
MUST_USE bool pki_pbes2_decrypt(AsnReader *parameters, AsnBytes encrypted, const char *password,
                                AsnBytes *plain, GError **error);
