/* Fuzzes the files that we read: keys and certificates in every container, certificate requests, and CRLs. */
#include "cms/profile/profile.h"
#include "pki/cert/end_date.h"
#include "pki/cert/key.h"
#include "pki/issue/request.h"
#include "pki/keyfile/bundle_read.h"
#include "pki/keyfile/crl.h"
#include "pki/keyfile/secret_file.h"
#include "tests/fuzz/fuzz.h"

#define PASSWORD "пароль 密码" /* as in key_seeds.py */

void fuzz_setup(void)
{
}

static void use_certificate(const PkiBundle *bundle, X509 *cert)
{
    g_autoptr(GError) error = NULL;
    g_auto(GStrv) addresses = pki_cert_addresses(cert);
    g_autofree char *label = pki_cert_label(cert);
    g_autofree char *issuer = pki_name_text(X509_get_issuer_name(cert));
    g_autoptr(GPtrArray) above = pki_certs_above(cert, bundle->certs);

    for (char **address = addresses; *address; address++)
        fuzz_assert_one_line(*address);
    g_assert_true(g_utf8_validate(label, -1, NULL) && g_utf8_validate(issuer, -1, NULL));
    g_assert_cmpuint(above->len, <=, bundle->certs->len);
    fuzz_outcome(pki_cert_key(cert, &error), &error);
    fuzz_outcome(pki_cert_check_dates(cert, 0, &error), &error);
    fuzz_outcome(pki_cert_check_use(cert, PKI_USE_SIGN, &error), &error);
    fuzz_outcome(pki_cert_check_use(cert, PKI_USE_ENCRYPT, &error), &error);
    pki_bundle_key_for(bundle, cert);
}

static void use_key(EVP_PKEY *key)
{
    g_free(pki_key_weakness(key));
    pki_key_hash(key);
    cms_profile_of_key(key);
}

/* Returns true if the file is clearly not a file of keys or certificates. */
static bool read_bundle(const char *path)
{
    g_autoptr(GError) error = NULL;
    g_auto(PkiBundle) bundle = pki_bundle_new();
    bool unrelated, read = pki_bundle_try(&bundle, path, PASSWORD, &unrelated, &error);

    g_assert_true(read || g_str_has_prefix(error->message, path));
    g_assert_true(fuzz_outcome(read, &error) == (bundle.certs->len + bundle.keys->len > 0));
    for (unsigned i = 0; i < bundle.certs->len; i++)
        use_certificate(&bundle, bundle.certs->pdata[i]);
    for (unsigned i = 0; i < bundle.keys->len; i++)
        use_key(pki_private_key_public(bundle.keys->pdata[i]));
    if (read)
        fuzz_has_passed = true;
    return unrelated;
}

void fuzz_one(const uint8_t *data, size_t size)
{
    const char *path = fuzz_file(data, size);
    g_autoptr(GError) error = NULL;
    g_auto(PkiRequest) request = {0};
    g_autoptr(GPtrArray) crls = pki_crls_new();
    g_auto(Secret) secret = {0};

    fuzz_cheap_reset();
    pki_der_not_after(data, size);
    if (!read_bundle(path))
        return;

    g_autoptr(GBytes) passwords = pki_secret_passwords_read(path, &error);
    fuzz_outcome(passwords, &error);
    if (fuzz_outcome(pki_request_read(&request, path, &error), &error)
        || fuzz_outcome(pki_crls_read(crls, path, &error), &error)
        || fuzz_outcome(pki_secret_key_read(path, &secret, &error), &error))
        fuzz_has_passed = true;
}
