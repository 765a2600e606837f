/* Blocks padding-oracle attacks, in which a sender learns plaintext by sending changed ciphertexts.
 *
 * With a cipher that has no integrity check, whether a changed ciphertext can be decrypted reveals something
 * about the plaintext. A delivery report that quotes our header fields tells the sender whether it was
 * decrypted. Reading one byte in this way takes about 128 tries with the message's content key. An honest
 * sender uses that key for only one ciphertext. */
#pragma once

#include "cms/decrypt.h"

#define MILTER_ORACLE_GUARD_TRIES 16

/* Counts one use of the key. Once the key has come with too many different ciphertexts, it fails with the
 * same error as any failed decryption. The count belongs to the process, so a reload does not reset it. */
MUST_USE bool milter_oracle_guard_admit(const CmsObject *enveloped, const CmsDecryption *job,
                                        const Secret *key, GError **error);
