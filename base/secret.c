#include "base/secret.h"

#include <openssl/rand.h>
#include <string.h>

void secret_wipe(void *data, size_t size)
{
    if (data)
        explicit_bzero(data, size);
}

void secret_clear(Secret *secret)
{
    secret_wipe(secret, sizeof *secret);
}

bool secret_generate(Secret *secret, size_t size, GError **error)
{
    g_assert(size <= sizeof secret->data);
    secret->size = size;
    return RAND_priv_bytes(secret->data, (int)size) == 1
        || fail_openssl(error, ERROR_SYSTEM, "cannot get random bytes");
}

typedef struct {
    void *data;
    size_t size;
} Owned;

static void release(void *pointer)
{
    Owned *owned = pointer;

    secret_wipe(owned->data, owned->size);
    g_free(owned->data);
    g_free(owned);
}

GBytes *secret_bytes_take(void *data, size_t size)
{
    Owned *owned = g_new(Owned, 1);

    *owned = (Owned){data, size};
    return g_bytes_new_with_free_func(data, size, release, owned);
}

GBytes *secret_bytes_new(size_t size, uint8_t **data)
{
    *data = g_malloc(size + 1);
    (*data)[size] = '\0';
    return secret_bytes_take(*data, size);
}
