/* What the software of IIT, which most Ukrainian CAs hand out, adds to PKCS #8. */
#pragma once

#include "pki/keyfile/password.h"

/* The encryption of the older Key-6.dat. Otherwise as pki_pbe_decrypt(). */
MUST_USE bool pki_iit_decrypt(AsnReader *parameters, AsnBytes encrypted, const char *password,
                              AsnBytes *plain, GError **error);

/* The attributes of a signing key's PrivateKeyInfo may hold a key for agreement. This gives it as a
 * PrivateKeyInfo of its own, which the reader's arena wipes; second->data is NULL if there is none. */
MUST_USE bool pki_iit_read_second_key(AsnReader *in, AsnBytes *second, GError **error);
