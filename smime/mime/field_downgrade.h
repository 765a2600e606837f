/* Rewrites a header field into 7-bit lines that relays do not change. Mail programs show the same text for
 * it. */
#pragma once

#include "smime/mime/entity.h"

bool smime_field_is_relay_unsafe(const char *name, const char *value);

/* The new value: refolded, with UTF-8 in RFC 2231 or RFC 2047 form. NULL if there is no such form, as for an
 * address that is not ASCII, or for bytes of an unknown charset. */
char *smime_field_downgrade(const SmimeField *field);
