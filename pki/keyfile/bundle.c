#include "pki/keyfile/bundle.h"

PkiBundle pki_bundle_new(void)
{
    return (PkiBundle){pki_certs_new(),
                       g_ptr_array_new_with_free_func((GDestroyNotify)pki_private_key_unref)};
}

void pki_bundle_clear(PkiBundle *bundle)
{
    g_clear_pointer(&bundle->certs, g_ptr_array_unref);
    g_clear_pointer(&bundle->keys, g_ptr_array_unref);
}

PkiPrivateKey *pki_bundle_key_for(const PkiBundle *bundle, X509 *cert)
{
    for (unsigned i = 0; i < bundle->keys->len; i++)
        if (pki_private_key_matches(bundle->keys->pdata[i], cert))
            return bundle->keys->pdata[i];
    return NULL;
}

bool pki_bundle_add_cert(PkiBundle *bundle, AsnBytes der, GError **error)
{
    X509 *cert = pki_cert_parse(der.data, der.size, NULL);

    if (!cert)
        return fail(error, ERROR_MALFORMED, "a certificate in it cannot be parsed");
    g_ptr_array_add(bundle->certs, cert);
    return true;
}
