/* MACs of content. */
#pragma once

#include "cms/profile/profile.h"

/* If `profile` is not NULL, it receives the MAC's profile. */
const CmsMac *cms_mac_find(const char *oid, const CmsProfile **profile, GError **error);
MUST_USE bool cms_mac_compute(const CmsMac *mac, const Secret *key, const Blob *message, Secret *value,
                              GError **error);
