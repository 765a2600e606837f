/* Where our own identities come from. An identity is a PkiEntry with a private key.
 *
 * A source is asked again for each message, so its answers may change. A look-up can fail, always with
 * ERROR_SYSTEM. Callers must report that as a temporary failure, and never as "no identity". Any number of
 * threads may use a source. */
#pragma once

#include "pki/keyring/entry.h"

typedef struct PkiIdentitySource PkiIdentitySource;

/* What an implementation provides; the functions of the same names below describe each operation. As long as
 * an identity does not change, it should be the same PkiEntry in every answer: the gateway then uses a
 * domain's key once for a message, not once for each recipient. */
typedef struct {
    GPtrArray *(*find)(void *state, const char *address, GError **error);
    GPtrArray *(*list)(void *state, GError **error);
    GDestroyNotify free;
} PkiIdentitySourceOps;

/* Takes over `state`. `ops` must outlive the source. */
PkiIdentitySource *pki_identity_source_new(const PkiIdentitySourceOps *ops, void *state);
/* A source that always has these identities and never fails. The key files are such a source. */
PkiIdentitySource *pki_identity_source_new_fixed(const GPtrArray *identities);
/* `source` may be NULL. */
void pki_identity_source_free(PkiIdentitySource *source);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiIdentitySource, pki_identity_source_free)

/* Both return an array from pki_entries_new(), or NULL if they fail. Expired identities are included. */

/* The identities for a normalised address, in the order of pki_address_index_find(). */
GPtrArray *pki_identity_source_find(const PkiIdentitySource *source, const char *address, GError **error);
/* All identities, the newest first. */
GPtrArray *pki_identity_source_list(const PkiIdentitySource *source, GError **error);
