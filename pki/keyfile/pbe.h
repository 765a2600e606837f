/* Password-based decryption of keys and bags: PBES2 with any cipher that we have, PBES1, PKCS #12's own
 * schemes, and that of Key-6.dat. */
#pragma once

#include "pki/keyfile/password.h"

/* The plaintext is one SEQUENCE. It lives in the arena of the scheme's reader, which wipes it. */
MUST_USE bool pki_pbe_decrypt(PkiAlgorithm *scheme, AsnBytes encrypted, const char *password, AsnBytes *plain,
                              GError **error);
