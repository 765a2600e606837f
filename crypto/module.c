/* The entry point of sealgate.so, the provider as a module for other programs. It is called once for each
 * library context that loads it. The algorithms and their OIDs belong to the process, and stay after all
 * contexts are freed.
 */
#include "crypto/cpu.h"
#include "crypto/crypto.h"
#include "crypto/provider/provider.h"

#include <openssl/crypto.h>

static const char *cpu_trouble;
static bool ready;

static void start(void)
{
    provider_become_guest();
    cpu_trouble = cpu_init();
    ready = !cpu_trouble && crypto_add_families();
}

static bool start_once(void)
{
    static CRYPTO_ONCE once = CRYPTO_ONCE_STATIC_INIT;

    /* The first look-up of an OID reads openssl.cnf unless the program has declined, and that may load this
     * module again. Inside start(), that would be a deadlock, so the file is read first. */
    OPENSSL_init_crypto(OPENSSL_INIT_LOAD_CONFIG, NULL);
    if (CRYPTO_THREAD_run_once(&once, start) && ready)
        return true;
    if (cpu_trouble)
        ERR_raise_data(ERR_LIB_PROV, ERR_R_INIT_FAIL, "%s %s", CPU_SETTING, cpu_trouble);
    else
        ERR_raise_data(
            ERR_LIB_PROV, ERR_R_INIT_FAIL,
            "sealgate cannot register its OIDs; see whether openssl.cnf gives one of their names to "
            "another OID");
    return false;
}

/* A child context sees the providers and default properties of the one that loads us. */
int OSSL_provider_init(const OSSL_CORE_HANDLE *handle, const OSSL_DISPATCH *core, const OSSL_DISPATCH **out,
                       void **provider)
{
    if (!start_once() || !provider_connect(core, out))
        return 0;
    *provider = OSSL_LIB_CTX_new_child(handle, core);
    return *provider != NULL;
}
