/* Prints the fingerprints of the system's public roots. test_public_roots.py compares them with certutil's.
 */
#include "pki/trust/public_roots.h"

#include <stdio.h>

int main(void)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GPtrArray) certs = pki_certs_new();
    PkiPublicRoots *roots = pki_public_roots_read(NULL, &error);

    g_assert_no_error(error);
    pki_public_roots_find(roots, NULL, certs);
    for (unsigned i = 0; i < certs->len; i++) {
        g_autofree char *fingerprint = pki_cert_fingerprint(certs->pdata[i]);

        puts(fingerprint);
    }
    pki_public_roots_free(roots);
    return 0;
}
