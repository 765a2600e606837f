/* All the keys and certificates of a gateway, found by address. Once sealed, a keyring never changes and may
 * be used from any number of threads. */
#pragma once

#include "pki/cert/private_key.h"
#include "pki/trust/trust.h"

/* One of our identities, or a correspondent's certificate. */
typedef struct {
    X509 *cert;
    PkiPrivateKey *key; /* NULL for a peer */
    GStrv addresses;    /* normalised; globs only if bound explicitly, never from a certificate */
    GStrv logins;       /* who may sign with it, beside the address's owner; may be NULL */
    bool pinned;        /* a peer that needs no chain */
    char *path;         /* of the certificate's file, or else a word for its source */
    GPtrArray *issuers; /* of X509, untrusted; NULL in a keyring, which has its intermediates apart */
} PkiEntry;

typedef struct PkiKeyring PkiKeyring;

typedef enum {
    PKI_IDENTITIES,
    PKI_PEERS,
    PKI_TRUST,
} PkiRole;

/* Files bound to addresses by the policy. Lists are NULL-terminated, and NULL if absent. */
typedef struct {
    PkiRole role;
    char **files; /* keys and certificates */
    /* If absent, those that the certificates name; for PKI_TRUST, all that it may vouch for. */
    char **addresses;
    char **logins;
    const char *password_file;
    bool pinned;
} PkiBinding;

PkiKeyring *pki_keyring_new(void);
void pki_keyring_free(PkiKeyring *keyring);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiKeyring, pki_keyring_free)

/* Fails unless the binding gives at least one entry with an address. Add bindings before folders: a file that
 * a binding has read is not read again from a folder. */
MUST_USE bool pki_keyring_add_binding(PkiKeyring *keyring, const PkiBinding *binding, GError **error);
/* Reads a folder and those below it. CA certificates among identities and peers become intermediates. A file
 * that is plainly something else (notes, hidden files) gives at most a warning. One that cannot be read, or
 * is a damaged or locked key or certificate, is an error: passing over it would weaken if-possible rules. */
MUST_USE bool pki_keyring_add_folder(PkiKeyring *keyring, PkiRole role, const char *folder, GError **error);
/* Adds a warning if users outside the file's owner and group can read or write it. */
void pki_keyring_guard_secret(PkiKeyring *keyring, const char *path);
/* See pki_trust_admit_any_purpose(). */
void pki_keyring_admit_any_purpose(PkiKeyring *keyring);
/* See pki_trust_set_revocation(). */
void pki_keyring_set_revocation(PkiKeyring *keyring, PkiRevocation *revocation);
/* Pairs keys with certificates by public key, and builds the index. */
void pki_keyring_seal(PkiKeyring *keyring);

/* Borrowed entries for a normalised address: its own before its domain's, and within each the newest first.
 * The time does not grow with the number of exact addresses. `role` is PKI_IDENTITIES or PKI_PEERS. */
GPtrArray *pki_keyring_find(const PkiKeyring *keyring, PkiRole role, const char *address);
/* Every entry of a role, borrowed; for PKI_TRUST, the anchors. */
const GPtrArray *pki_keyring_all(const PkiKeyring *keyring, PkiRole role);
const PkiTrust *pki_keyring_trust(const PkiKeyring *keyring);

/* Whether an entry can be used now for `address`: dates, use, key strength and revocation, and for a peer
 * that is not pinned its chain. Fails as pki_trust_check() does. */
MUST_USE bool pki_keyring_check(const PkiKeyring *keyring, const PkiEntry *entry, const char *address,
                                PkiUse use, int64_t at, GError **error);

/* What was found while loading and does not stop the gateway, each naming its file and the remedy: a key
 * without a certificate, a certificate without a key or an address, a file passed over. Of char, borrowed. */
const GPtrArray *pki_keyring_warnings(const PkiKeyring *keyring);
