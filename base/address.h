/* Mail addresses in one form, so that equal mailboxes compare equal whichever way they were spelt. */
#pragma once

#include <stdbool.h>

/* An envelope address as the MTA knows it: without brackets and source route, otherwise untouched. */
char *address_strip(const char *address);

/* The form for comparing: stripped, without needless quoting or a final dot, in lower case, and with the
 * domain in A-labels. It works on glob patterns too. */
char *address_normalize(const char *address);
char *address_normalize_domain(const char *domain);

/* False if an envelope address has a comment, a blank, a display name or the like. The MTAs take these, and
 * each reads them in its own way, so that we cannot know the mailbox. */
bool address_is_plain(const char *address);

/* Points after the last @; at the empty string if there is none. */
const char *address_domain(const char *address);
bool address_is_glob(const char *pattern);

/* Where an MTA sends a normalised address on, once it has dropped its own domain from it: b@c for b%c@a,
 * c!b@a and "b@c"@a. NULL if the local part holds no route. */
char *address_next_hop(const char *address);
