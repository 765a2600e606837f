/* The time-stamps of one signature (4.9, 4.10). */
#pragma once

#include "cms/cades/stamp_token.h"

#define CMS_STAMPS_MAX 8 /* of one kind, for one signature */

/* Fills in the times of the report. The signature fails if a token is damaged or covers other data. A token
 * that is not trusted is no error, but proves nothing. If no other token proves the time, *doubt says why
 * this one does not. */
MUST_USE bool cms_stamps_check(const CmsObject *object, const CmsSignerInfo *info, CmsDigested *content,
                               const CmsVerifyOptions *options, CmsCadesReport *report, GError **doubt,
                               GError **error);
