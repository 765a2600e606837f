/* Encrypts spool files, because the blocks of a deleted file stay on the disk. Each file has its own random
 * key, which exists only in memory. The cipher does not detect changes to the file. A SpoolCipher is
 * thread-safe. */
#pragma once

#include "base/error.h"

typedef struct SpoolCipher SpoolCipher;

SpoolCipher *spool_cipher_new(GError **error);
void spool_cipher_free(SpoolCipher *self);
/* Encrypts or decrypts, in place, the bytes at `offset` in the file. Never encrypt different data for the
 * same offset: that would reuse the key stream. */
MUST_USE bool spool_cipher_apply(const SpoolCipher *self, uint64_t offset, uint8_t *data, size_t size,
                                 GError **error);
