/* sealgate cert: finds the sub-command, which is in cert/. */
#include "cli/commands/commands.h"

#include "base/spelling.h"

#include <stdio.h>

bool cli_cert(int argc, char **argv, GError **error)
{
    static const char *const names[] = {"key",     "ca",     "request",         "issue",  "import",
                                        "list",    "show",   "export",          "remove", "pending",
                                        "approve", "sticky", "allow-plaintext", NULL};
    static CliCommand *const commands[] = {
        cli_cert_key,     cli_cert_ca,     cli_cert_request,        cli_cert_issue,  cli_cert_import,
        cli_cert_list,    cli_cert_show,   cli_cert_export,         cli_cert_remove, cli_cert_pending,
        cli_cert_approve, cli_cert_sticky, cli_cert_allow_plaintext};
    static const char *const help_words[] = {"--help", "-h", "help", NULL};

    if (argc < 2)
        return fail(error, ERROR_USAGE,
                    "cert needs a command, such as key, import or list; see \"sealgate cert --help\"");
    if (g_strv_contains(help_words, argv[1])) {
        fputs("Usage: sealgate cert COMMAND [OPTION...]\n\n"
              "  key      make a private key\n"
              "  ca       make the self-signed certificate of a CA\n"
              "  request  make a certificate request to send to a CA\n"
              "  issue    issue a mail certificate\n"
              "  import   put a certificate, bundle or container where the gateway finds it\n"
              "  list     list a gateway's certificates\n"
              "  show     show the details of certificates\n"
              "  export   write certificates as PEM\n"
              "  remove   remove certificates from the store\n"
              "  pending  list the certificates that wait for approval\n"
              "  approve  accept a certificate without a trusted CA, for one address\n"
              "  sticky   list the addresses that have had encrypted mail\n"
              "  allow-plaintext  let such an address get plaintext again\n\n"
              "\"sealgate cert COMMAND --help\" lists a command's options.\n",
              stdout);
        return true;
    }
    for (size_t i = 0; names[i]; i++)
        if (g_str_equal(argv[1], names[i]))
            return commands[i](argc - 1, argv + 1, error);

    g_autofree char *advice = spelling_advice(argv[1], names);
    return fail(error, ERROR_USAGE, "unknown command \"cert %s\"; %s", argv[1], advice);
}
