/* MACs of content. */
#pragma once

#include "cms/profile/profile.h"

/* `profile` is optional, and receives the MAC's. */
const CmsMac *cms_mac_find(const char *oid, const CmsProfile **profile, GError **error);
MUST_USE bool cms_mac_compute(const CmsMac *mac, const Secret *key, const Blob *message, Secret *value,
                              GError **error);
