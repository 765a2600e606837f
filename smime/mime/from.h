/* Three ways to read the From field, from the most lenient to the strictest: to match rules, to choose the
 * identity that signs, and to check a signature. */
#pragma once

#include "base/text.h"
#include "smime/mime/entity.h"

/* Every normalised address that the From fields may name. A name without a domain gets `own_domain`. */
TextReadings *smime_from_readings(const SmimeEntity *message, const char *own_domain);

/* The address to sign as, or NULL. Unlike in smime_from_author(), the name before the address may have any
 * syntax error, provided that it contains no other address. */
char *smime_from_signer(const SmimeEntity *message);

/* The author's normalised address. NULL unless there is exactly one From field, and every mail program finds
 * this mailbox in it and no other. */
char *smime_from_author(const SmimeEntity *message);
