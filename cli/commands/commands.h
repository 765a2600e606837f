/* The commands, each in a file of its name. A command parses its arguments, calls the layers below, and
 * prints the result. main() turns its error into a message and an exit status. */
#pragma once

#include "base/error.h"

/* argv[0] is the command's name. */
typedef bool CliCommand(int argc, char **argv, GError **error);

CliCommand cli_backup, cli_cert, cli_check, cli_countersign, cli_decrypt, cli_digest, cli_encrypt,
    cli_explain, cli_filter, cli_init, cli_inspect, cli_mac, cli_milter, cli_raise, cli_restore, cli_sign,
    cli_store, cli_verify;

/* The sub-commands of "cert" are in cert/. */
CliCommand cli_cert_block, cli_cert_ca, cli_cert_export, cli_cert_import, cli_cert_issue, cli_cert_key,
    cli_cert_list, cli_cert_remove, cli_cert_request, cli_cert_retire, cli_cert_show, cli_cert_unblock;
CliCommand cli_cert_allow_plaintext, cli_cert_approve, cli_cert_pending, cli_cert_sticky;
