/* sealgate cert issue: issues a mail certificate. */
#include "cli/commands/commands.h"

#include "cli/io/pem.h"
#include "cli/options/keys.h"
#include "cli/options/new_cert.h"
#include "cli/options/parse.h"
#include "milter/admin/issue.h"
#include "pki/issue/request.h"

#define DEFAULT_DAYS 365

static struct {
    char *ca_key, *ca_cert, *request, *key, **password_files, *name, **addresses, *usage, *output;
    CliValidityOptions validity;
} given;

static const GOptionEntry options[] = {
    CLI_VALUE("ca-key", &given.ca_key, "FILE", "The CA's private key"),
    CLI_VALUE("ca-cert", &given.ca_cert, "FILE", "The CA's certificate"),
    CLI_VALUE("request", &given.request, "FILE", "The owner's request"),
    CLI_VALUE("key", &given.key, "FILE", "The owner's private key, in place of a request"),
    CLI_KEY_PASSWORD(&given.password_files),
    CLI_OWNER_OPTIONS(&given.name, &given.addresses),
    CLI_VALUE("usage", &given.usage, "USAGE", "both (the default), sign, encrypt or ca"),
    CLI_VALIDITY_OPTIONS(given.validity, DEFAULT_DAYS),
    CLI_OUTPUT(&given.output),
    {0},
};

static const CliHelp help = {"cert issue", NULL,
                             "Issues a mail certificate. --name and --address replace those of a request.",
                             "Example:\n  sealgate cert issue --ca-key ca.key --ca-cert trust/ca.pem "
                             "--request alice.csr -o alice.pem"};

static bool read_owner(PkiRequest *owner, GError **error)
{
    if (!given.request == !given.key)
        return fail(error, ERROR_USAGE, "give either --request or --key");
    if (given.request)
        return pki_request_read(owner, given.request, error);
    g_autoptr(PkiPrivateKey) key = cli_keys_read_one(given.key, given.password_files, error);

    if (key && EVP_PKEY_up_ref(pki_private_key_public(key)))
        owner->key = pki_private_key_public(key);
    return owner->key != NULL;
}

static bool issue(GError **error)
{
    static const char *const usages[] = {[PKI_ISSUE_BOTH] = "both",
                                         [PKI_ISSUE_SIGN] = "sign",
                                         [PKI_ISSUE_ENCRYPT] = "encrypt",
                                         [PKI_ISSUE_CA] = "ca",
                                         NULL};
    g_auto(PkiRequest) owner = {0};
    unsigned usage;

    if (!cli_require(given.ca_key, "--ca-key", error) || !cli_require(given.ca_cert, "--ca-cert", error)
        || !cli_choose("--usage", given.usage, usages, &usage, error) || !read_owner(&owner, error))
        return false;
    PkiSubject subject = {owner.key, given.name ? given.name : owner.name,
                          given.addresses ? given.addresses : owner.addresses, usage};

    if (!cli_validity_read(&subject, &given.validity, DEFAULT_DAYS, error))
        return false;
    g_autoptr(PkiPrivateKey) ca_key = cli_keys_read_one(given.ca_key, given.password_files, error);
    g_autoptr(X509) ca =
        ca_key ? cli_keys_read_cert_for(given.ca_cert, ca_key, given.password_files, error) : NULL;
    g_autoptr(X509) cert = ca ? admin_issue(&subject, ca, ca_key, error) : NULL;

    return cert && cli_pem_write_cert(given.output, cert, error);
}

bool cli_cert_issue(int argc, char **argv, GError **error)
{
    return cli_parse(&help, options, argc, argv, NULL, error) && issue(error);
}
