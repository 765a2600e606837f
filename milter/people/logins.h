/* Decides whose addresses an SMTP login may use. */
#pragma once

#include "milter/people/people.h"

/* Whether a `logins` list has the login. Its items are globs, in any letter case. An item without a backslash
 * also takes DOMAIN\name. `globs` may be NULL. */
bool milter_login_is_listed(char *const *globs, const char *login);
/* Whether the policy and its files let the login use the address. */
bool milter_login_is_owner(const MilterPeople *people, const char *login, const char *address);
/* Sets *owns if the login is the address's owner, or is in `logins` of the owner's [user] section or in
 * `also`, which may be NULL. It asks the directories only if the files say no, or if the address has an
 * extension and so may be another entry's. It fails only if a directory does not answer. */
MUST_USE bool milter_login_owns(const MilterPeople *people, const char *login, const char *address,
                                char *const *also, bool *owns, GError **error);
