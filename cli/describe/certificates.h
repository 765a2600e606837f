/* Puts certificates and revocation information into a report. */
#pragma once

#include "cli/describe/report.h"
#include "cms/syntax/object.h"
#include "pki/cert/cert.h"

/* All that the object carries. */
void cli_describe_certificates(CliReport *layer, const CmsObject *object);
void cli_describe_certificate(CliReport *item, X509 *cert);
