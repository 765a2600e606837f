/* Tags in the subject, for people whose mail programs show no header fields. Both functions do nothing unless
 * the policy has them on. A field that they change is then the only one of its name. */
#pragma once

#include "config/config.h"
#include "milter/gateway/decision.h"
#include "smime/mime/entity.h"

#define MILTER_TAGGED_FIELD "Subject"

/* Removes whatever looks like one of our tags. */
void milter_tags_remove(const Config *config, SmimeEntity *message);
/* The same, and then puts before the subject the tags for the verdict and for the message's X-Sealgate-*
 * fields. Those fields must be the gateway's own. The verdict may be MILTER_VERDICT_UNSET. */
void milter_tags_set(const Config *config, SmimeEntity *message, MilterVerdict verdict);
