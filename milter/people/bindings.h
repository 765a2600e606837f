/* Decides whether a certificate or key that is bound to one address serves the person behind another. */
#pragma once

#include "milter/people/people.h"
#include "pki/keyring/entry.h"

/* Whether one of the entry's addresses is a glob. */
bool milter_binding_is_for_domain(const PkiEntry *entry);
/* The first of the person's addresses that the certificate itself names, or NULL. */
const char *milter_binding_named_address(const ConfigPerson *person, X509 *cert);

/* For a peer that was found under the person's address with this index. One member's certificate does not
 * serve a list, as the others could not read the mail. */
bool milter_binding_encrypts_for(const Config *config, const PkiEntry *peer, const ConfigPerson *person,
                                 unsigned index);
/* For a peer that is bound to the person's first address: whether its signature passes for that address. A
 * member's does not pass for a list, nor an outsider's for one of our own addresses. */
bool milter_binding_signs_for(const Config *config, const PkiEntry *peer, const ConfigPerson *person);
/* For an identity that was found under the person's address with this index. A list is served only by a key
 * of its own, or by a domain's. */
bool milter_binding_decrypts_for(const MilterPeople *people, const PkiEntry *identity,
                                 const ConfigPerson *person, unsigned index);
