/* Compares patterns with each other, to find sections of the policy that can never apply. A list is
 * NULL-terminated. Private to config/. */
#pragma once

#include "config/config.h"

/* Whether one of the `wide` patterns matches everything that `narrow` matches. False if `wide` is NULL, and
 * where it cannot be proved. */
bool config_covers(char *const *wide, const char *narrow);
/* The same for each of the `narrow` patterns. Here, a NULL list matches anything, as a key that is absent
 * does. */
bool config_covers_all(char *const *wide, char *const *narrow);
/* Whether an address exists that matches both patterns. */
bool config_addresses_overlap(const char *one, const char *other);
/* The same for any pattern of a list. A NULL list matches anything. */
bool config_any_address_overlaps(char *const *list, const char *pattern);
/* Whether the pattern matches some addresses in local_domains, and whether it matches no others. */
bool config_may_be_local(const Config *config, const char *pattern);
bool config_is_only_local(const Config *config, const char *pattern);
