/* Puts what both a CMS object and a signer have into a report: a digest algorithm, and lists of attributes.
 */
#pragma once

#include "cli/describe/report.h"
#include "cms/syntax/object.h"

void cli_describe_digest(CliReport *parent, const CmsAlgorithm *digest);
/* `key` and `item` are as for cli_report_list(). */
void cli_describe_attributes(CliReport *parent, const char *key, const char *item,
                             const CmsAttributes *attributes);
