#include "pki/trust/public_roots.h"

#include "base/text.h"
#include "pki/cert/cache.h"
#include "pki/trust/roots_module.h"

struct PkiPublicRoots {
    PkiRootsModule module;
    PkiRootsSummary summary;
};

PkiPublicRoots *pki_public_roots_read(const char *module, GError **error)
{
    PkiPublicRoots *roots = g_new(PkiPublicRoots, 1);
    const PkiRootsModule *read = &roots->module;

    if (!pki_roots_module_read(&roots->module, module, error)) {
        pki_public_roots_free(roots);
        return NULL;
    }
    roots->summary = (PkiRootsSummary){read->path, read->major, read->minor, read->trusted->len};
    return roots;
}

void pki_public_roots_free(PkiPublicRoots *roots)
{
    if (roots)
        pki_roots_module_clear(&roots->module);
    g_free(roots);
}

const PkiRootsSummary *pki_public_roots_summary(const PkiPublicRoots *roots)
{
    return &roots->summary;
}

void pki_public_roots_find(const PkiPublicRoots *roots, const X509_NAME *subject, GPtrArray *found)
{
    for (unsigned i = 0; i < roots->module.trusted->len; i++) {
        const PkiListed *root = &g_array_index(roots->module.trusted, PkiListed, i);

        if (subject && X509_NAME_cmp(root->subject, subject) != 0)
            continue;

        g_autoptr(X509) cert =
            pki_cert_cache_parse(g_bytes_get_data(root->der, NULL), g_bytes_get_size(root->der), NULL);
        if (cert)
            pki_certs_add(found, cert);
    }
}

static bool is_distrusted(const PkiPublicRoots *roots, const X509 *cert)
{
    for (unsigned i = 0; i < roots->module.distrusted->len; i++) {
        const PkiListed *listed = &g_array_index(roots->module.distrusted, PkiListed, i);

        if (ASN1_INTEGER_cmp(listed->serial, X509_get0_serialNumber(cert)) == 0
            && X509_NAME_cmp(listed->issuer, X509_get_issuer_name(cert)) == 0)
            return true;
    }
    return false;
}

/* The earliest date of the roots with this name, as a CA may have several certificates for one key. */
static int64_t distrust_date(const PkiPublicRoots *roots, const X509 *root)
{
    int64_t date = INT64_MAX;

    for (unsigned i = 0; i < roots->module.trusted->len; i++) {
        const PkiListed *listed = &g_array_index(roots->module.trusted, PkiListed, i);

        if (listed->distrust_after < date && X509_NAME_cmp(listed->subject, X509_get_subject_name(root)) == 0)
            date = listed->distrust_after;
    }
    return date;
}

bool pki_public_roots_check(const PkiPublicRoots *roots, const STACK_OF(X509) *chain, GError **error)
{
    X509 *root = sk_X509_value(chain, sk_X509_num(chain) - 1);
    int64_t date = distrust_date(roots, root);

    for (int depth = 0; depth < sk_X509_num(chain); depth++) {
        if (!is_distrusted(roots, sk_X509_value(chain, depth)))
            continue;

        g_autofree char *name = pki_name_text(X509_get_subject_name(sk_X509_value(chain, depth)));
        return fail(error, ERROR_UNTRUSTED,
                    "is not trusted, because the list of public roots distrusts \"%s\"", name);
    }
    if (pki_cert_not_before(sk_X509_value(chain, 0)) <= date)
        return true;

    g_autofree char *name = pki_name_text(X509_get_subject_name(root));
    g_autofree char *day = text_date(date);
    return fail(
        error, ERROR_UNTRUSTED,
        "is issued under the public root \"%s\", which is not trusted for certificates issued after %s", name,
        day);
}
