/* Reads address lists (RFC 5322 3.4), and the broken ones that programs write by pasting a name before an
 * address. It takes time in proportion to the text. */
#pragma once

#include "smime/mime/entity.h"

enum {
    SMIME_ADDRESS_MAX = 998 /* RFC 5322 2.1.1; longer text is no address */
};

/* The normalised addresses of all fields of that name, groups opened. Never NULL. What may be only part of a
 * name or comment is left out. */
GStrv smime_addresses_of(const SmimeEntity *entity, const char *name);
/* Appends the normalised address of each mailbox to `found`, unless it is in doubt which text is the address.
 * With `bare_names`, also those without a domain. */
void smime_addresses_parse(const char *value, bool allow_no_domain, GPtrArray *found);
