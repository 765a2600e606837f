/* The lenient parser for address lists (RFC 5322 3.4). It also reads the broken lists that programs write
 * when they put a name before an address without quoting it. Time is linear in the length of the text. */
#pragma once

#include "smime/mime/entity.h"

enum {
    SMIME_ADDRESS_MAX = 998 /* RFC 5322 2.1.1; longer text is not an address */
};

/* The normalised addresses in all fields of that name, with the members of groups. Never NULL. Text that may
 * be only a part of a name or comment is left out. */
GStrv smime_addresses_of(const SmimeEntity *entity, const char *name);
/* Appends the normalised address of each mailbox to `found`. A mailbox is left out if it is not clear which
 * text is its address. An address without a domain is left out unless `allow_no_domain` is set. */
void smime_addresses_parse(const char *value, bool allow_no_domain, GPtrArray *found);
