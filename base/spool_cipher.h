/* Encrypts a spool file under a key of its own that is never written down, as the blocks of a deleted file
 * stay on the disk. It does not detect changes. A Veil serves any number of threads. */
#pragma once

#include "base/error.h"

typedef struct Veil Veil;

Veil *veil_new(GError **error);
void veil_free(Veil *veil);
/* Encrypts or decrypts, in place, the bytes that stand at `offset` in the file. Write each offset once. */
MUST_USE bool veil_apply(const Veil *veil, uint64_t offset, uint8_t *data, size_t size, GError **error);
