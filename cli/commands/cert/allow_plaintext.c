/* sealgate cert allow-plaintext: lets a person get plaintext again under encrypt = sticky. */
#include "cli/commands/commands.h"

#include "base/text.h"
#include "base/warning.h"
#include "cli/options/parse.h"
#include "milter/admin/partners/sticky.h"

#include <stdio.h>

static struct {
    char *policy, *address;
} given;

static const GOptionEntry options[] = {CLI_POLICY(&given.policy), {0}};

static const CliHelp help = {
    "cert allow-plaintext", "ADDRESS",
    "Forgets that a person has had encrypted mail. A rule with encrypt = sticky then "
    "sends plaintext while the\nperson has no usable certificate."};

bool cli_cert_allow_plaintext(int argc, char **argv, GError **error)
{
    g_auto(AdminRelease) release = {0};

    if (!cli_parse(&help, options, argc, argv, &given.address, error)
        || !cli_require(given.address, "an address", error))
        return false;

    g_autoptr(MilterGateway) gateway = milter_gateway_load(given.policy, error);
    if (!gateway || !admin_sticky_release(gateway, given.address, &release, error))
        return false;
    for (unsigned i = 0; i < release.addresses->len; i++) {
        g_autofree char *address = text_printable(release.addresses->pdata[i]);

        printf("encrypt = sticky allows plaintext to %s\n", address);
    }
    if (release.has_certificate)
        warning_report(
            "%s still has a usable certificate, so the next message is encrypted, and encryption is "
            "then required again; to prevent that, remove or block the certificate first",
            given.address);
    return true;
}
