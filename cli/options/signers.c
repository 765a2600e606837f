#include "cli/options/signers.h"

#include "base/warning.h"
#include "cli/options/keys.h"
#include "cms/cades/raise.h"

bool cli_signing_read(CliSigning *signing, const CliSignerOptions *given, const CliTrustOptions *chain,
                      GError **error)
{
    if (!cli_require(given->keys, "--key", error) || !cli_cades_read(&signing->cades, &given->cades, error)
        || !cli_cades_check_signing(&signing->cades, chain, error)
        || !cli_keys_read_for(PKI_USE_SIGN, &signing->bundle, given->keys, given->certs,
                              given->password_files, error)
        || !cli_trust_read(&signing->trust, chain, signing->bundle.certs, error))
        return false;
    signing->cades.trust = signing->trust.trust;
    return cms_cades_check_options(&signing->cades, error);
}

void cli_signing_clear(CliSigning *signing)
{
    pki_bundle_clear(&signing->bundle);
    cli_trust_clear(&signing->trust);
    cli_cades_clear(&signing->cades);
}

static bool find_cert(const PkiBundle *bundle, CmsSigner *signer, GError **error)
{
    g_autoptr(GError) unusable = NULL;

    for (unsigned i = 0; i < bundle->certs->len; i++) {
        X509 *cert = bundle->certs->pdata[i];

        if (pki_private_key_matches(signer->key, cert)
            && (!signer->cert || pki_cert_not_after(cert) > pki_cert_not_after(signer->cert)))
            signer->cert = cert;
    }
    if (!signer->cert)
        return bundle->certs->len == 0
            ? cli_require(NULL, "--cert", error)
            : fail(error, ERROR_NO_KEY, "the key does not belong to the certificate");
    if (!pki_cert_check_use(signer->cert, PKI_USE_SIGN, &unusable)
        || !pki_cert_check_dates(signer->cert, time(NULL), &unusable))
        warning_report("the certificate %s; recipients will refuse the signature", unusable->message);
    return true;
}

static bool same_subject(X509 *cert, X509 *other)
{
    return X509_NAME_cmp(X509_get_subject_name(cert), X509_get_subject_name(other)) == 0;
}

/* The signer's own if it can encrypt, else another with the same subject. */
static X509 *find_encryption_cert(const PkiBundle *bundle, X509 *own)
{
    if (pki_cert_check_use(own, PKI_USE_ENCRYPT, NULL))
        return own;
    for (unsigned i = 0; i < bundle->certs->len; i++)
        if (same_subject(own, bundle->certs->pdata[i])
            && pki_cert_check_use(bundle->certs->pdata[i], PKI_USE_ENCRYPT, NULL))
            return bundle->certs->pdata[i];
    return NULL;
}

GArray *cli_signers(const CliSigning *signing, const CmsOptions *options, GError **error)
{
    const PkiBundle *bundle = &signing->bundle;
    g_autoptr(GArray) signers = g_array_new(false, false, sizeof(CmsSigner));

    for (unsigned i = 0; i < bundle->keys->len; i++) {
        CmsSigner signer = {.key = bundle->keys->pdata[i],
                            .others = bundle->certs,
                            .options = *options,
                            .cades = signing->cades};

        if (!find_cert(bundle, &signer, error))
            return NULL;
        signer.encryption_cert = find_encryption_cert(bundle, signer.cert);
        g_array_append_val(signers, signer);
    }
    return g_steal_pointer(&signers);
}
