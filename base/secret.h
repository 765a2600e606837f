/* Memory that is wiped when it goes out of scope. */
#pragma once

#include "base/error.h"

void secret_wipe(void *data, size_t size);

/* A symmetric key or shared secret: `g_auto(Secret) key = {0};` */
typedef struct {
    uint8_t data[136]; /* enough for RC2, and for a P-521 shared secret */
    size_t size;
} Secret;

void secret_clear(Secret *secret);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Secret, secret_clear)
MUST_USE bool secret_generate(Secret *secret, size_t size, GError **error);

/* Bytes for the caller to fill through *data, followed by an uncounted NUL. */
GBytes *secret_bytes_new(size_t size, uint8_t **data);
/* Takes over memory from g_malloc(). */
GBytes *secret_bytes_take(void *data, size_t size);
