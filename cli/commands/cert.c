/* sealgate cert: finds the sub-command, which is in cert/. */
#include "cli/commands/commands.h"

#include "base/spelling.h"

#include <stdio.h>

static const struct {
    const char *name;
    CliCommand *run;
    const char *summary;
} commands[] = {
    {"key", cli_cert_key, "make a private key"},
    {"ca", cli_cert_ca, "make the self-signed certificate of a CA"},
    {"request", cli_cert_request, "make a certificate request to send to a CA"},
    {"issue", cli_cert_issue, "issue a mail certificate"},
    {"import", cli_cert_import, "add keys and certificates from files, folders or signed messages"},
    {"list", cli_cert_list, "list a gateway's certificates"},
    {"show", cli_cert_show, "show the details of certificates"},
    {"export", cli_cert_export, "write certificates as PEM"},
    {"remove", cli_cert_remove, "remove certificates from the store"},
    {"pending", cli_cert_pending, "list the certificates that wait for approval"},
    {"approve", cli_cert_approve, "accept a certificate without a trusted CA, for one address"},
    {"block", cli_cert_block, "refuse a key, such as a stolen one"},
    {"unblock", cli_cert_unblock, "accept a blocked key again"},
    {"retire", cli_cert_retire, "make one of your own keys decrypt only"},
    {"sticky", cli_cert_sticky, "list the addresses that have had encrypted mail"},
    {"allow-plaintext", cli_cert_allow_plaintext,
     "let an address get plaintext again under encrypt = sticky"},
};

static void print_usage(void)
{
    fputs("Usage: sealgate cert COMMAND [OPTION...]\n\n", stdout);
    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++)
        printf("  %-17s%s\n", commands[i].name, commands[i].summary);
    fputs("\n\"sealgate cert COMMAND --help\" lists a command's options.\n", stdout);
}

bool cli_cert(int argc, char **argv, GError **error)
{
    static const char *const help_words[] = {"--help", "-h", "help", NULL};
    const char *names[G_N_ELEMENTS(commands) + 1] = {0};

    if (argc < 2)
        return fail(error, ERROR_USAGE,
                    "cert needs a command, such as key, import or list; see \"sealgate cert --help\"");
    if (g_strv_contains(help_words, argv[1])) {
        print_usage();
        return true;
    }
    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++) {
        if (g_str_equal(argv[1], commands[i].name))
            return commands[i].run(argc - 1, argv + 1, error);
        names[i] = commands[i].name;
    }

    g_autofree char *advice = spelling_advice(argv[1], names);
    return fail(error, ERROR_USAGE, "unknown command \"cert %s\"; %s", argv[1], advice);
}
