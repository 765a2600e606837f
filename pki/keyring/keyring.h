/* The key and certificate files of a gateway. Add the files, and then seal the keyring. Sealing hands the
 * identities over to a PkiIdentitySource; the peers and the trusted roots stay here. A sealed keyring never
 * changes, so any number of threads may use it. */
#pragma once

#include "base/finding.h"
#include "pki/keyring/address_index.h"
#include "pki/keyring/file_cache.h"
#include "pki/keyring/identity_source.h"
#include "pki/trust/trust.h"

typedef struct PkiKeyring PkiKeyring;

typedef enum {
    PKI_IDENTITIES,
    PKI_PEERS,
    PKI_TRUST,
} PkiRole;

/* The files that one section of the policy binds to addresses. Lists are NULL-terminated, or NULL. */
typedef struct {
    PkiRole role;
    char **files; /* keys and certificates */
    /* By default, the addresses in the certificates. For PKI_TRUST, the only addresses that the roots are
     * trusted for. */
    char **addresses;
    char **logins;
    const char *password_file;
    bool pinned;
} PkiBinding;

PkiKeyring *pki_keyring_new(void);
void pki_keyring_free(PkiKeyring *keyring);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiKeyring, pki_keyring_free)

/* Reads through this cache, and takes a reference. Call it before you add any file. */
void pki_keyring_use_cache(PkiKeyring *keyring, PkiFileCache *cache);
/* Fails unless the binding gives at least one entry with an address. Add bindings before folders: a file that
 * a binding has read is not read again from a folder. */
MUST_USE bool pki_keyring_add_binding(PkiKeyring *keyring, const PkiBinding *binding, GError **error);
/* Reads a folder and its subfolders. CA certificates among identities and peers become intermediates. A file
 * that is clearly something else (notes, hidden files) gives at most a warning. An unreadable file is an
 * error, and so is a damaged or locked key or certificate: if we skipped it, if-possible rules would send
 * mail unprotected. */
MUST_USE bool pki_keyring_add_folder(PkiKeyring *keyring, PkiRole role, const char *folder, GError **error);
/* Adds a warning if users outside the file's owner and group can read or write it. */
void pki_keyring_guard_secret(PkiKeyring *keyring, const char *path);
/* See pki_trust_admit_any_purpose(). */
void pki_keyring_admit_any_purpose(PkiKeyring *keyring);
/* See pki_trust_share_cache(). */
void pki_keyring_share_chain_cache(PkiKeyring *keyring, const PkiKeyring *other);
/* Borrowed, for further settings before the keyring is sealed. */
PkiTrust *pki_keyring_edit_trust(PkiKeyring *keyring);
/* See pki_trust_set_revocation(). */
void pki_keyring_set_revocation(PkiKeyring *keyring, PkiRevocation *revocation);
/* See pki_trust_set_marks(). */
void pki_keyring_set_marks(PkiKeyring *keyring, PkiMarkedKeys *marks);
/* Pairs each private key with the certificates for its public key, and returns these identities. The caller
 * owns the source, which does not depend on the keyring. */
MUST_USE PkiIdentitySource *pki_keyring_seal(PkiKeyring *keyring);

/* These three are borrowed. The anchors are the trusted roots, as PkiEntry. */
const PkiAddressIndex *pki_keyring_peers(const PkiKeyring *keyring);
const GPtrArray *pki_keyring_anchors(const PkiKeyring *keyring);
const PkiTrust *pki_keyring_trust(const PkiKeyring *keyring);

/* Whether an entry from any source can be used for `address` at the time `at`. Checks the marks (blocked and
 * retired), the dates, the key usage, the key strength and revocation. For a peer that is not pinned, also
 * checks the chain. Fails as pki_trust_complete() does, but fetches no issuer. */
MUST_USE bool pki_keyring_check(const PkiKeyring *keyring, const PkiEntry *entry, const char *address,
                                PkiUse use, int64_t at, GError **error);

/* Problems in the files that do not stop the gateway: a key without a certificate, a certificate without a
 * key or an address, a skipped file. Each names the file and says what to do. Of Finding, borrowed. */
const GPtrArray *pki_keyring_warnings(const PkiKeyring *keyring);
