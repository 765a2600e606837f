/* sealgate cert key: makes a private key. */
#include "cli/commands/commands.h"

#include "cli/io/pem.h"
#include "cli/options/parse.h"
#include "cms/profile/profile.h"
#include "pki/issue/issue.h"

static struct {
    char *profile, *algorithm, *output;
} given;

static const GOptionEntry options[] = {
    CLI_VALUE("profile", &given.profile, "PROFILE", "Make this profile's usual key"),
    CLI_VALUE("algorithm", &given.algorithm, "NAME", "Make this kind of key"),
    CLI_OUTPUT(&given.output),
    {0},
};

bool cli_cert_key(int argc, char **argv, GError **error)
{
    g_autofree char *kinds = cms_key_kind_list();
    g_autofree char *epilogue = g_strconcat("Algorithms:\n", kinds, NULL);
    const CliHelp help = {"cert key", NULL, "Makes a private key, in a new file that only you can read.",
                          epilogue};

    if (!cli_parse(&help, options, argc, argv, NULL, error))
        return false;
    const CmsKeyKind *kind = cms_key_kind_find(given.profile, given.algorithm, error);
    g_autoptr(PkiPrivateKey) key = kind ? pki_issue_key(kind->type, kind->group, kind->bits, error) : NULL;

    return key && cli_pem_write_key(given.output, key, error);
}
