/* The From field in three views, from the widest to the strictest: for rules, for the choice of an identity,
 * and for judging signatures. */
#pragma once

#include "base/text.h"
#include "smime/mime/entity.h"

/* Every normalised address that the From fields may name. A name without a domain gets `own_domain`. */
TextReadings *smime_from_readings(const SmimeEntity *message, const char *own_domain);

/* The address to sign as, or NULL. Unlike the author's, the name before it may break any rule of syntax, if
 * it holds no other address. */
char *smime_from_signer(const SmimeEntity *message);

/* The normalised address; NULL unless there is one From field, and every mail program finds this mailbox in
 * it and no other. */
char *smime_from_author(const SmimeEntity *message);
