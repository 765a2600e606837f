/* Puts the facts of a CMS object into a report. The keys are the public JSON of "inspect". */
#pragma once

#include "cli/describe/report.h"
#include "cms/profile/profile.h"
#include "cms/verify.h"

/* describe.c. `content` is what the signatures cover, if it is at hand; `check` has certificates that
 * may complete the object's, and may have a trust. */
void cli_describe_layer(CliReport *layer, const CmsObject *object, const char *wrapping, const Blob *content,
                        const CmsVerifyOptions *check);
void cli_describe_digest(CliReport *parent, const CmsAlgorithm *digest);
void cli_describe_attributes(CliReport *parent, const char *key, const char *item,
                             const CmsAttributes *attributes);

/* describe_signers.c */
void cli_describe_signers(CliReport *layer, const CmsObject *object, const Blob *content,
                          const CmsVerifyOptions *check);
/* describe_recipients.c */
void cli_describe_recipients(CliReport *layer, const CmsObject *object);
/* describe_certificates.c */
void cli_describe_certificates(CliReport *layer, const CmsObject *object);
void cli_describe_certificate(CliReport *item, X509 *cert);
