/* The "cert" commands that work on a gateway's own certificates. */
#pragma once

#include "cli/cli.h"

/* cert_import.c */
CliCommand cli_cert_import;
/* cert_list.c */
CliCommand cli_cert_list, cli_cert_show, cli_cert_export, cli_cert_remove;
