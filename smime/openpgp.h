/* Recognises mail that is OpenPGP ciphertext and nothing else. */
#pragma once

#include "smime/mime/entity.h"

/* Whether nothing in the message can be read without an OpenPGP key. It must be a well-formed
 * multipart/encrypted (RFC 3156), or a text body that is one armoured OpenPGP message and nothing else. The
 * Content-Type alone is not enough. */
MUST_USE bool smime_is_pgp_ciphertext(const SmimeEntity *message, bool *is, GError **error);
