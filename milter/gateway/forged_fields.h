/* Removes header fields that only the gateway may write, so that a sender cannot forge a verdict. */
#pragma once

#include "smime/mime/entity.h"

#define MILTER_VERDICT_FIELD "Authentication-Results"
#define MILTER_DECRYPTED_FIELD "X-Sealgate-Decrypted"
#define MILTER_NOT_DECRYPTED_FIELD "X-Sealgate-Not-Decrypted"
#define MILTER_UNPROTECTED_FIELD "X-Sealgate-Unprotected"

/* A copy without X-Sealgate-* fields, and without Authentication-Results that give an smime result in the
 * name of `hostname`. Other filters' results stay. */
SmimeEntity *milter_without_forged_fields(const SmimeEntity *message, const char *hostname);
/* Whether that function would remove anything. */
bool milter_has_own_fields(const SmimeEntity *message, const char *hostname);
/* Whether a field's name starts with X-Sealgate-. */
bool milter_is_own_field(const char *name);
