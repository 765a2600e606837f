/* Stops a sender from learning plaintext by trial.
 *
 * Under a cipher without integrity, whether an altered ciphertext opens tells something of the plaintext, and
 * a delivery notice that quotes our header fields tells the sender whether it opened. Reading one byte so
 * takes some 128 tries under the message's content key, while an honest sender uses that key for one
 * ciphertext. */
#pragma once

#include "cms/decrypt.h"

#define MILTER_ORACLE_GUARD_TRIES 16

/* Counts one use of the key. Fails like any decryption once the key has come with too many ciphertexts. The
 * count is the process's, so it outlasts a reload. */
MUST_USE bool milter_oracle_guard_admit(const CmsObject *enveloped, const CmsDecryption *job,
                                        const Secret *key, GError **error);
