/* Encrypts a spool file under a key of its own that is never written down, as the blocks of a deleted file
 * stay on the disk. It does not detect changes. A SpoolCipher serves any number of threads. */
#pragma once

#include "base/error.h"

typedef struct SpoolCipher SpoolCipher;

SpoolCipher *spool_cipher_new(GError **error);
void spool_cipher_free(SpoolCipher *self);
/* Encrypts or decrypts, in place, the bytes that stand at `offset` in the file. Write each offset once. */
MUST_USE bool spool_cipher_apply(const SpoolCipher *self, uint64_t offset, uint8_t *data, size_t size,
                                 GError **error);
