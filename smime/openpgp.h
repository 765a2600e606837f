/* Recognises mail that is OpenPGP ciphertext and nothing else. */
#pragma once

#include "smime/mime/entity.h"

/* Whether nothing in the message can be read without an OpenPGP key: a well-formed RFC 3156 envelope, or a
 * text body that is one armoured OpenPGP message and nothing else. A label alone does not make it so. */
MUST_USE bool smime_is_pgp_ciphertext(const SmimeEntity *message, bool *is, GError **error);
