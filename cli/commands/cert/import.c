/* sealgate cert import: imports the keys and certificates of one file into a gateway. */
#include "cli/commands/commands.h"

#include "base/text.h"
#include "base/warning.h"
#include "cli/describe/findings.h"
#include "cli/options/keys.h"
#include "cli/options/parse.h"
#include "milter/admin/import.h"

#include <stdio.h>

static struct {
    char *policy, **password_files, **addresses, **certs, *input;
    gboolean trust;
} given;

static const GOptionEntry options[] = {
    CLI_POLICY(&given.policy),
    CLI_KEY_PASSWORD(&given.password_files),
    CLI_LIST("cert", &given.certs, "FILE", "The certificate for a key that is in a file without it"),
    CLI_LIST("address", &given.addresses, "ADDRESS",
             "A correspondent's address, in place of the certificate's"),
    CLI_FLAG("trust", &given.trust, "Trust the root certificates in the file, for every address"),
    {0},
};

static const CliHelp help = {"cert import", "FILE",
                             "Imports a certificate, bundle or container. Correspondents' certificates go "
                             "into the store, and the milter\n"
                             "uses them at once. Private keys are written, unencrypted, to the identities "
                             "folder, and the milter uses them\n"
                             "after a reload.",
                             "Example:\n  sealgate cert import --key-password-file password alice.p12"};

static void print_item(const AdminImported *item)
{
    const char *place = item->outcome == ADMIN_IMPORT_WRITTEN ? item->path
        : item->outcome == ADMIN_IMPORT_STORED                ? "stored"
                                                              : "left out; --trust would trust it";
    g_autofree char *label = pki_cert_label(item->cert);
    g_autofree char *line = g_strdup_printf("%s %s: %s", admin_role_name(item->role), label, place);
    g_autofree char *printable = text_printable(line);

    puts(printable);
    if (item->unusable)
        warning_report("the certificate of %s %s; mail is not encrypted to it until that is fixed",
                       item->address, item->unusable);
}

/* Says which option would help. */
static bool fail_with_advice(AdminImportRefusal refusal, GError **cause, GError **error)
{
    const char *problem = (*cause)->message;

    switch (refusal) {
    case ADMIN_IMPORT_NEEDS_ADDRESS:
        return fail(error, ERROR_USAGE,
                    "%s; give one with --address, or bind the certificate to a domain in a [peer] section",
                    problem);
    case ADMIN_IMPORT_NEEDS_CERTIFICATE:
        return fail(error, ERROR_USAGE, "%s; %s", problem,
                    given.certs ? "the certificates from --cert are for other keys"
                                : "give the certificate with --cert");
    case ADMIN_IMPORT_NEEDS_TRUST:
        return fail(error, ERROR_USAGE, "%s; ask its owner to confirm the fingerprint, then add --trust",
                    problem);
    case ADMIN_IMPORT_NO_ROOT:
        return fail(error, ERROR_USAGE, "%s for --trust; give the self-signed certificate of its CA",
                    problem);
    case ADMIN_IMPORT_KEY_WITH_ADDRESS:
        return fail(error, ERROR_USAGE,
                    "--address is for correspondents; to give a private key other addresses, use an "
                    "[identity] section");
    case ADMIN_IMPORT_OTHER:
        break;
    }
    return fail_with(error, cause);
}

bool cli_cert_import(int argc, char **argv, GError **error)
{
    g_auto(PkiBundle) bundle = pki_bundle_new();
    g_auto(AdminImport) import = {0};
    g_autoptr(GError) cause = NULL;

    if (!cli_parse(&help, options, argc, argv, &given.input, error)
        || !cli_require(given.input, "a file", error))
        return false;

    g_autoptr(MilterGateway) gateway = milter_gateway_load(given.policy, error);
    if (!gateway || !cli_keys_read(&bundle, (char *[]){given.input, NULL}, given.password_files, error)
        || !cli_keys_read_certs(&bundle, given.certs, error))
        return false;

    AdminImportRequest request = {&bundle, given.input, given.addresses, given.trust};
    bool done = admin_import(gateway, &request, &import, &cause);
    if (import.keys_left_out > 0)
        warning_report(
            "%s: a private key without its certificate is left out; give the certificate with --cert",
            given.input);
    for (unsigned i = 0; i < import.items->len; i++)
        print_item(&g_array_index(import.items, AdminImported, i));
    if (!done)
        return fail_with_advice(import.refusal, &cause, error);
    cli_warn_if_reload_needed(gateway->config);
    return true;
}
