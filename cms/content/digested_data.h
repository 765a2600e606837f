/* DigestedData (RFC 5652 7). It detects accidental damage, but does not prove who made the content. */
#pragma once

#include "cms/profile/options.h"
#include "cms/syntax/object.h"

MUST_USE bool cms_digested_data_read(AsnStream *in, CmsObject *object, GError **error);
Blob *cms_digested_data_write(Blob *content, bool detached, const CmsOptions *options, GError **error);
MUST_USE bool cms_digested_data_check(const CmsObject *object, const Blob *content, bool allow_weak,
                                      GError **error);
