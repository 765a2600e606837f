/* Finds entries by address. An index never changes, so any number of threads may use it. */
#pragma once

#include "pki/keyring/entry.h"

typedef struct PkiAddressIndex PkiAddressIndex;

/* Takes a reference to each of the entries. */
PkiAddressIndex *pki_address_index_new(const GPtrArray *entries);
void pki_address_index_free(PkiAddressIndex *index);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiAddressIndex, pki_address_index_free)

/* A new array of borrowed entries for a normalised address. Those for exactly this address come before those
 * with a matching glob, and in each group the newest comes first. The time does not grow with the number of
 * exact addresses. */
GPtrArray *pki_address_index_find(const PkiAddressIndex *index, const char *address);
/* All entries, the newest first. Borrowed. */
const GPtrArray *pki_address_index_all(const PkiAddressIndex *index);
