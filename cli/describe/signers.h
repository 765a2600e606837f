/* Puts the signers of a CMS object into a report, with the result of checking each signature. */
#pragma once

#include "cli/describe/report.h"
#include "cms/verify.h"

/* `content` and `check` are as for cli_describe_layer(). */
void cli_describe_signers(CliReport *layer, const CmsObject *object, const Blob *content,
                          const CmsVerifyOptions *check);
