/* sealgate cert ca: makes the self-signed certificate of a CA. */
#include "cli/commands/commands.h"

#include "cli/io/pem.h"
#include "cli/options/keys.h"
#include "cli/options/new_cert.h"
#include "cli/options/parse.h"
#include "milter/admin/issue.h"

#define DEFAULT_DAYS 3650

static struct {
    char *key, **password_files, *name, *output;
    CliValidityOptions validity;
} given;

static const GOptionEntry options[] = {
    CLI_VALUE("key", &given.key, "FILE", "The CA's private key"),
    CLI_KEY_PASSWORD(&given.password_files),
    CLI_VALUE("name", &given.name, "NAME", "The CA's common name"),
    CLI_VALIDITY_OPTIONS(given.validity, DEFAULT_DAYS),
    CLI_OUTPUT(&given.output),
    {0},
};

static const CliHelp help = {"cert ca", NULL, "Makes the self-signed certificate of a CA.",
                             "Example:\n  sealgate cert ca --key ca.key --name \"Test CA\" -o trust/ca.pem"};

bool cli_cert_ca(int argc, char **argv, GError **error)
{
    PkiSubject subject = {.usage = PKI_ISSUE_CA};

    if (!cli_parse(&help, options, argc, argv, NULL, error) || !cli_require(given.key, "--key", error)
        || !cli_require(given.name, "--name", error)
        || !cli_validity_read(&subject, &given.validity, DEFAULT_DAYS, error))
        return false;
    g_autoptr(PkiPrivateKey) key = cli_keys_read_one(given.key, given.password_files, error);

    if (!key)
        return false;
    subject.key = pki_private_key_public(key);
    subject.name = given.name;
    g_autoptr(X509) cert = admin_issue(&subject, NULL, key, error);
    return cert && cli_pem_write_cert(given.output, cert, error);
}
