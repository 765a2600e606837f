/* The time-stamps of one signature (4.9, 4.10). */
#pragma once

#include "cms/cades/stamp_token.h"

#define CMS_STAMPS_MAX 8 /* of one kind, for one signature */

/* Fills in the times of the report. A token that is damaged, or is about something else, fails the signature.
 * One that cannot be trusted only proves nothing, and *doubt says why if no other has proved the time. */
MUST_USE bool cms_stamps_check(const CmsObject *object, const CmsSignerInfo *info, CmsDigested *content,
                               const CmsVerifyOptions *options, CmsCadesReport *report, GError **doubt,
                               GError **error);
