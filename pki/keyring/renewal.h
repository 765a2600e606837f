/* Gives a renewed certificate in the identities folder the addresses and logins of the [identity] section
 * that has its key. So the policy need not change at each renewal. Private to pki/keyring/. */
#pragma once

#include "pki/keyring/entry.h"

/* `bound` are the sections' identities, and `entry` is an identity from the folder. If it renews any of them,
 * appends the entries that replace it to `identities`, and returns true. An address that only the renewed
 * certificate names gets an entry without the section's logins. */
bool pki_renewal_add(const GPtrArray *bound, const PkiEntry *entry, GPtrArray *identities);
