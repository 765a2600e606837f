/* A certificate with the addresses that it is used for: one of our identities, a peer, or a trusted root.
 *
 * An entry is reference-counted, so it can outlive the keyring or the source that it came from. Its maker
 * fills it in. Once other threads can see it, it must not change. */
#pragma once

#include "pki/cert/cert.h"
#include "pki/cert/private_key.h"

/* The entry owns all its fields. */
typedef struct {
    X509 *cert;
    PkiPrivateKey *key; /* set only for an identity */
    GStrv addresses;    /* normalised; a glob comes only from the policy, never from a certificate */
    GStrv logins;       /* who may sign with it, in addition to the address's owner; may be NULL */
    bool pinned;        /* a peer that needs no chain */
    char *path;         /* of the certificate's file, or else a word for where it comes from */
    GPtrArray *issuers; /* of X509, untrusted; NULL for a file, whose intermediates are in the PkiTrust */
    int64_t not_before; /* the certificate's, for sorting */
    int64_t overrules;  /* for an import; see PkiStored */
} PkiEntry;

/* Takes a reference to `cert`, takes over `addresses`, and copies `path`. */
PkiEntry *pki_entry_new(X509 *cert, GStrv addresses, const char *path);
PkiEntry *pki_entry_ref(PkiEntry *entry);
/* `entry` may be NULL. */
void pki_entry_unref(PkiEntry *entry);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiEntry, pki_entry_unref)

/* An empty array that owns a reference to each entry in it. */
GPtrArray *pki_entries_new(void);
/* Such an array, with new references to these entries. */
GPtrArray *pki_entries_copy(const GPtrArray *entries);
/* The newest certificate first. Those of the same age keep their order. */
void pki_entries_sort(GPtrArray *entries);
