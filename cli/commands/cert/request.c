/* sealgate cert request: makes a certificate request (PKCS#10). */
#include "cli/commands/commands.h"

#include "cli/io/pem.h"
#include "cli/options/keys.h"
#include "cli/options/new_cert.h"
#include "cli/options/parse.h"
#include "pki/issue/request.h"

static struct {
    char *key, **password_files, *name, **addresses, *output;
} given;

static const GOptionEntry options[] = {
    CLI_VALUE("key", &given.key, "FILE", "The owner's private key"),
    CLI_KEY_PASSWORD(&given.password_files),
    CLI_OWNER_OPTIONS(&given.name, &given.addresses),
    CLI_OUTPUT(&given.output),
    {0},
};

static const CliHelp help = {
    "cert request", NULL, "Makes a certificate request (PKCS#10) to send to a CA.",
    "Example:\n  sealgate cert request --key alice.key --address alice@a.example -o alice.csr\n\n"
    "Keep the key. When the CA has sent the certificate, import the two together:\n"
    "  sealgate cert import --cert alice.crt alice.key"};

bool cli_cert_request(int argc, char **argv, GError **error)
{
    if (!cli_parse(&help, options, argc, argv, NULL, error) || !cli_require(given.key, "--key", error))
        return false;
    g_autoptr(PkiPrivateKey) key = cli_keys_read_one(given.key, given.password_files, error);

    if (!key)
        return false;
    const PkiSubject subject = {pki_private_key_public(key), given.name, given.addresses};
    g_autoptr(X509_REQ) request = pki_issue_request(&subject, key, error);

    return request && cli_pem_write_request(given.output, request, error);
}
