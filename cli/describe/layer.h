/* Puts the facts of one CMS object into a report. The keys are the public JSON of "inspect". */
#pragma once

#include "cli/describe/report.h"
#include "cms/verify.h"

/* `content` is what the signatures cover, or NULL if it is not available. `check` has certificates that the
 * object may be missing. Chains are checked only if it also has trusted roots. */
void cli_describe_layer(CliReport *layer, const CmsObject *object, const char *wrapping, const Blob *content,
                        const CmsVerifyOptions *check);
