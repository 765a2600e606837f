/* Normalises mail addresses, so that different spellings of one mailbox compare equal. */
#pragma once

#include <stdbool.h>

/* Removes the angle brackets and the source route from an envelope address, and changes nothing else. This is
 * the form in which the MTA knows the address. */
char *address_strip(const char *address);

/* The form for comparing addresses: as address_strip(), and also without quoting or a final dot, in lower
 * case, and with the domain in ASCII (A-labels). It works on glob patterns too. */
char *address_normalize(const char *address);
char *address_normalize_domain(const char *domain);

/* False if an envelope address contains a comment, white space, a display name or something similar. MTAs
 * accept such addresses, but each reads them differently, so we cannot know which mailbox is meant. */
bool address_is_plain(const char *address);

/* The text after the last @, or the empty string if there is no @. */
const char *address_domain(const char *address);
bool address_is_glob(const char *pattern);
/* For bob+x@b.example, returns bob@b.example. Any of the `delimiters` starts an extension. NULL if the
 * address has none. */
char *address_without_extension(const char *address, const char *delimiters);

/* The local part of an address can contain a route: b%c@a, c!b@a and "b@c"@a all make the MTA of domain a
 * forward the mail to b@c. Given a normalised address, this returns that next address, or NULL if there is no
 * route. */
char *address_next_hop(const char *address);

/* Decodes xtext (RFC 3461 4), the form of an address in ORCPT and of a login from Sendmail. */
char *address_from_xtext(const char *xtext);
/* The same for the type utf-8, which writes a character as \x{HEX} (RFC 6533 3). */
char *address_from_utf8_xtext(const char *xtext);
