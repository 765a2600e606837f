/* The Belarusian profile: STB 34.101.23, annex B, with the choices of STB 34.101.78. */
#pragma once

#include "cms/profile/profile.h"

extern const CmsProfile cms_profile_bign;
