/* Puts a gateway's certificates into a report. The keys are the public JSON of "cert list" and "cert show".
 */
#pragma once

#include "cli/describe/report.h"
#include "milter/admin/certs.h"

/* Adds the list of certificates to a report, and returns it. */
CliReport *cli_describe_gateway_certs(CliReport *report);
/* Appends to that list, which is passed as `data`. */
AdminCertVisitor cli_describe_gateway_cert;
