/* Password-based decryption of keys and bags: PBES2 with any cipher that we have, PBES1, PKCS #12's own
 * schemes, and that of Key-6.dat. */
#pragma once

#include "pki/keyfile/password.h"

/* The plaintext is one SEQUENCE. It lives in the arena of the scheme's reader, which wipes it. */
MUST_USE bool pki_pbe_decrypt(PkiAlgorithm *scheme, AsnBytes encrypted, const char *password, AsnBytes *plain,
                              GError **error);

/* For the schemes. */
MUST_USE bool pki_pbes2_decrypt(AsnReader *parameters, AsnBytes encrypted, const char *password,
                                AsnBytes *plain, GError **error);
/* Runs a cipher that has its key. False for bad padding or a bad tag. */
MUST_USE bool pki_pbe_run(EVP_CIPHER_CTX *cipher, AsnBytes encrypted, AsnArena *arena, AsnBytes *plain);
/* Padding does not catch every wrong password, and a stream cipher has none. */
bool pki_pbe_is_plausible(AsnBytes plain, AsnArena *arena);
