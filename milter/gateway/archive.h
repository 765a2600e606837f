/* The certificates of a rule's also_encrypt_to. Each encrypted copy of the rule is encrypted to them too, so
 * that the firm's archive can read what was sent.
 *
 * An `archive` is an array of PkiEntry, or NULL if the rule has none. The entries are pinned: the policy
 * names their files, so they need no chain. */
#pragma once

#include "cms/profile/profile.h"
#include "pki/keyring/keyring.h"

/* Fails unless each file has a certificate that is fit for encryption. The dates are not checked here: an
 * expired certificate must stop only the mail of its own rule, and not the start of the gateway. */
GPtrArray *milter_archive_load(char *const *files, const PkiTrust *trust, GError **error);
bool milter_archive_has_profile(const GPtrArray *archive, const CmsProfile *profile);
/* Fails unless the archive is NULL or has a certificate of this profile. */
MUST_USE bool milter_archive_check_profile(const GPtrArray *archive, const CmsProfile *profile,
                                           GError **error);
/* Whether both have the same certificates. */
bool milter_archive_equal(const GPtrArray *a, const GPtrArray *b);

/* Of PkiEntry, borrowed: all the certificates of this profile that are usable now; empty for a NULL archive.
 * Fails if there is none, with an error that defers the mail. `rule` is the rule's name, for that error. */
GPtrArray *milter_archive_choose(const GPtrArray *archive, const char *rule, const CmsProfile *profile,
                                 const PkiKeyring *keyring, GError **error);
/* Removes those of a recipient's certificates (of PkiEntry) whose profile the archive does not have, unless
 * that would remove all. */
void milter_archive_narrow(const GPtrArray *archive, GPtrArray *peers);
