/* sealgate cert import: puts what a CA or a correspondent handed out where the gateway finds it. */
#include "cli/commands/commands.h"

#include "base/address.h"
#include "base/text.h"
#include "cli/describe/findings.h"
#include "cli/io/files.h"
#include "cli/io/pem.h"
#include "cli/io/warning.h"
#include "cli/options/keys.h"
#include "cli/options/parse.h"
#include "milter/gateway/gateway.h"

#include <openssl/pem.h>
#include <stdio.h>
#include <string.h>

static struct {
    char *policy, **password_files, **addresses, **certs, *input;
    gboolean trust;
} given;

static const GOptionEntry options[] = {
    CLI_POLICY(&given.policy),
    CLI_KEY_PASSWORD(&given.password_files),
    CLI_LIST("cert", &given.certs, "FILE", "Certificates for keys that come without theirs"),
    CLI_LIST("address", &given.addresses, "ADDRESS",
             "A correspondent's address, in place of the certificate's"),
    CLI_FLAG("trust", &given.trust, "Trust the root certificates in the file, for every address"),
    {0},
};

static const CliHelp help = {
    "cert import", "FILE",
    "Imports a certificate, bundle or container. Correspondents' certificates go into the store, and count "
    "at\n"
    "once. Private keys go, unencrypted, into the identities folder, and count after a reload.",
    "Example:\n  sealgate cert import --key-password-file password alice.p12"};

static void tell(const char *what, X509 *cert, const char *where)
{
    g_autofree char *label = pki_cert_label(cert);
    g_autofree char *line = g_strdup_printf("%s %s: %s", what, label, where);
    g_autofree char *printable = text_printable(line);

    puts(printable);
}

/* Under a name that comes from the certificate, so that importing it again changes nothing. */
static bool write_file(const char *what, const char *folder, X509 *cert, const GPtrArray *issuers,
                       const EVP_PKEY *key, GError **error)
{
    g_autoptr(BIO) pem = BIO_new(BIO_s_secmem());
    g_autofree char *fingerprint = pki_cert_fingerprint(cert);
    g_autofree char *path = g_strdup_printf("%s/%.16s.pem", folder, fingerprint);
    bool written = pem && (!key || PEM_write_bio_PKCS8PrivateKey(pem, key, NULL, NULL, 0, NULL, NULL))
        && PEM_write_bio_X509(pem, cert);
    char *text;

    for (unsigned i = 0; written && issuers && i < issuers->len; i++)
        written = PEM_write_bio_X509(pem, issuers->pdata[i]);
    if (!written)
        return fail_openssl(error, ERROR_SYSTEM, "cannot encode the key or certificate");

    long size = BIO_get_mem_data(pem, &text);
    g_autoptr(Blob) blob = blob_new_copy(text, size);
    if (!cli_write(path, blob, key ? 0600 : 0644, error) || (key && !cli_cert_share_key(path, folder, error)))
        return false;
    tell(what, cert, path);
    return true;
}

static bool is_root(X509 *cert)
{
    return X509_get_extension_flags(cert) & EXFLAG_SS && X509_check_ca(cert);
}

static GStrv addresses_for(X509 *cert)
{
    g_autoptr(GStrvBuilder) addresses = g_strv_builder_new();
    g_auto(GStrv) named = given.addresses ? g_strdupv(given.addresses) : pki_cert_addresses(cert);

    for (char **address = named; *address; address++) {
        g_autofree char *normal = address_normalize(*address);

        if (strchr(normal, '@') && !address_is_glob(normal))
            g_strv_builder_add(addresses, normal);
    }
    return g_strv_builder_end(addresses);
}

/* A container may hold a second key, for which no certificate was ever issued. */
static bool check_keys(const PkiBundle *bundle, GError **error)
{
    unsigned alone = 0;

    for (unsigned i = 0; i < bundle->keys->len; i++) {
        bool paired = false;

        for (unsigned k = 0; k < bundle->certs->len; k++)
            paired = paired || cli_keys_pair(bundle->certs->pdata[k], bundle->keys->pdata[i]);
        alone += !paired;
    }
    if (alone > 0 && alone == bundle->keys->len)
        return fail(error, ERROR_USAGE, "%s holds a private key without its certificate; %s", given.input,
                    given.certs ? "those of --cert are for other keys" : "give that with --cert");
    if (alone > 0)
        cli_warn("%s: a private key without its certificate is left out; give that with --cert", given.input);
    return true;
}

/* All that can be wrong is found before anything is written. */
static bool check_bundle(const Config *config, const PkiBundle *bundle, GError **error)
{
    unsigned roots = 0;

    for (unsigned i = 0; i < bundle->certs->len; i++) {
        X509 *cert = bundle->certs->pdata[i];
        g_auto(GStrv) addresses = addresses_for(cert);
        g_autofree char *label = pki_cert_label(cert);

        roots += is_root(cert);
        if (!X509_check_ca(cert) && !pki_bundle_key_for(bundle, cert) && !addresses[0])
            return fail(error, ERROR_USAGE,
                        "the certificate of %s names no address; give one with --address, or a domain in a "
                        "[peer] section",
                        label);
    }
    if (!check_keys(bundle, error))
        return false;
    if (bundle->keys->len > 0 && (!config->identities || given.addresses))
        return fail(error, ERROR_USAGE, "%s",
                    given.addresses
                        ? "--address is for correspondents; bind an identity in an [identity] section"
                        : "the policy names no identities folder for the key");
    if (given.trust && roots == 0)
        return fail(error, ERROR_USAGE,
                    "%s holds no root certificate for --trust; give the self-signed certificate of its CA",
                    given.input);
    if (given.trust && !config->trust)
        return fail(error, ERROR_USAGE, "the policy names no trust folder for the root");
    if (!given.trust && roots == bundle->certs->len && bundle->keys->len == 0)
        return fail(error, ERROR_USAGE,
                    "%s holds only self-signed certificates; compare the fingerprint with its owner, then "
                    "add --trust",
                    given.input);
    return true;
}

static void warn_if_unfit(const MilterGateway *gateway, const PkiStored *stored, const GPtrArray *others)
{
    PkiCheck check = {PKI_USE_ENCRYPT, time(NULL), others, .address = stored->address};
    g_autoptr(GError) unfit = NULL;

    if (*stored->address && !given.trust
        && !pki_trust_check(pki_keyring_trust(gateway->keyring), stored->cert, &check, &unfit))
        cli_warn("the certificate of %s %s; mail is not encrypted to it as things stand", stored->address,
                 unfit->message);
}

static bool is_above_an_identity(const MilterGateway *gateway, const PkiBundle *bundle, X509 *cert)
{
    const GPtrArray *identities = pki_keyring_all(gateway->keyring, PKI_IDENTITIES);

    for (unsigned i = 0; gateway->config->identities && i < identities->len; i++) {
        g_autoptr(GPtrArray) above =
            pki_certs_above(((const PkiEntry *)identities->pdata[i])->cert, bundle->certs);

        if (g_ptr_array_find(above, cert, NULL))
            return true;
    }
    return false;
}

static bool import_certificate(const MilterGateway *gateway, const PkiBundle *bundle, X509 *cert,
                               GPtrArray *stored, GError **error)
{
    const Config *config = gateway->config;
    g_autoptr(GPtrArray) issuers = pki_certs_above(cert, bundle->certs);
    g_auto(GStrv) addresses = addresses_for(cert);
    const EVP_PKEY *key = pki_bundle_key_for(bundle, cert);

    if (key)
        return write_file("identity", config->identities, cert, issuers, key, error);
    if (is_root(cert) && given.trust)
        return write_file("root", config->trust, cert, NULL, NULL, error);
    /* Our signatures carry it, and signing does not read the store. */
    if (X509_check_ca(cert) && is_above_an_identity(gateway, bundle, cert))
        return write_file("intermediate", config->identities, cert, NULL, NULL, error);
    if (is_root(cert))
        tell("root", cert, "left out; --trust would trust it");
    else if (X509_check_ca(cert))
        pki_stored_add(stored, "", PKI_IMPORTED, cert, NULL);
    else
        for (char **address = addresses; *address; address++)
            pki_stored_add(stored, *address, PKI_IMPORTED, cert, issuers);
    return true;
}

bool cli_cert_import(int argc, char **argv, GError **error)
{
    g_auto(PkiBundle) bundle = pki_bundle_new();
    g_autoptr(GPtrArray) stored = pki_stored_array_new();

    if (!cli_parse(&help, options, argc, argv, &given.input, error)
        || !cli_require(given.input, "a file", error))
        return false;

    g_autoptr(MilterGateway) gateway = milter_gateway_load(given.policy, error);
    if (!gateway || !cli_keys_read(&bundle, (char *[]){given.input, NULL}, given.password_files, error)
        || !cli_keys_read_certs(&bundle, given.certs, error)
        || !check_bundle(gateway->config, &bundle, error))
        return false;
    for (unsigned i = 0; i < bundle.certs->len; i++)
        if (!import_certificate(gateway, &bundle, bundle.certs->pdata[i], stored, error))
            return false;
    if (stored->len > 0 && !pki_store_import(gateway->store, stored, error))
        return false;
    for (unsigned i = 0; i < stored->len; i++) {
        const PkiStored *each = stored->pdata[i];

        tell(*each->address ? "peer" : "intermediate", each->cert, "stored");
        warn_if_unfit(gateway, each, bundle.certs);
    }
    cli_warn_of_age(gateway->config);
    return true;
}
