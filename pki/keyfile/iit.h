/* The additions to PKCS #8 in the software of IIT, which most Ukrainian CAs give to their customers. */
#pragma once

#include "pki/keyfile/password.h"

/* pki_pbe_decrypt() for the older Key-6.dat. */
MUST_USE bool pki_iit_decrypt(AsnReader *parameters, AsnBytes encrypted, const char *password,
                              AsnBytes *plain, GError **error);

/* The attributes of a signing key's PrivateKeyInfo may hold a second key, for key agreement. This returns
 * that key as a separate PrivateKeyInfo, which the reader's arena wipes. second->data is NULL if there is no
 * such key. */
MUST_USE bool pki_iit_read_second_key(AsnReader *in, AsnBytes *second, GError **error);
