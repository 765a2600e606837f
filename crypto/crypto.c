#include "crypto/crypto.h"

#include "crypto/bign/family.h"
#include "crypto/cpu.h"
#include "crypto/dstu/family.h"
#include "crypto/gost/family.h"
#include "crypto/provider/provider.h"
#include "crypto/sm/family.h"

#include <openssl/crypto.h>

/* The registry: one line for each family. */
static bool (*const families[])(void) = {
    gost_register,
    sm_register,
    bign_register,
    dstu_register,
};

static bool ready;

static void start(void)
{
    if (!OPENSSL_init_crypto(OPENSSL_INIT_NO_LOAD_CONFIG, NULL) || cpu_init() != NULL)
        return;
    for (size_t i = 0; i < sizeof families / sizeof *families; i++)
        if (!families[i]())
            return;
    ready = provider_load();
}

bool crypto_init(void)
{
    static CRYPTO_ONCE once = CRYPTO_ONCE_STATIC_INIT;

    return CRYPTO_THREAD_run_once(&once, start) && ready;
}
