#include "crypto/crypto.h"

#include "crypto/bign/family.h"
#include "crypto/cpu.h"
#include "crypto/dstu/family.h"
#include "crypto/gost/family.h"
#include "crypto/provider/digest.h"
#include "crypto/sm/family.h"

#include <openssl/crypto.h>

/* The registry: one line for each family. */
static const struct {
    bool (*add)(void);
    bool displaces; /* it replaces OpenSSL's own algorithms of the same names */
} families[] = {
    {gost_register},
    {sm_register, .displaces = true},
    {bign_register},
    {dstu_register},
};

static bool ready;

bool crypto_add_families(void)
{
    for (size_t i = 0; i < sizeof families / sizeof *families; i++)
        if (!(provider_is_guest() && families[i].displaces) && !families[i].add())
            return false;
    return provider_add_legacy_digests();
}

static void start(void)
{
    ready = OPENSSL_init_crypto(OPENSSL_INIT_NO_LOAD_CONFIG, NULL) && cpu_init() == NULL
        && crypto_add_families() && provider_load();
}

bool crypto_init(void)
{
    static CRYPTO_ONCE once = CRYPTO_ONCE_STATIC_INIT;

    return CRYPTO_THREAD_run_once(&once, start) && ready;
}
