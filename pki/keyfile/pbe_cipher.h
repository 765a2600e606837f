/* The last step of every password-based scheme: runs the cipher, and checks the result. Private to pki/. */
#pragma once

#include "asn/reader.h"
#include "base/error.h"
#include "base/openssl.h"

/* Runs a cipher whose key is set. Returns false for wrong padding or a wrong tag. The arena wipes *plain. */
MUST_USE bool pki_pbe_run(EVP_CIPHER_CTX *cipher, AsnBytes encrypted, AsnArena *arena, AsnBytes *plain);
/* Whether the plaintext looks like one SEQUENCE. This check is needed because padding does not catch every
 * wrong password, and a stream cipher has no padding. */
bool pki_pbe_is_plausible(AsnBytes plain, AsnArena *arena);
