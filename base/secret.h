/* Memory for secrets, which is wiped when it is freed or goes out of scope. */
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

/* Allocates bytes that are wiped when freed. The caller fills them through *data. A NUL follows them, and is
 * not counted in their size. */
GBytes *secret_bytes_new(size_t size, uint8_t **data);
/* The same for memory from g_malloc(), of which it takes ownership. It adds no NUL. */
GBytes *secret_bytes_take(void *data, size_t size);
