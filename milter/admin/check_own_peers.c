#include "milter/admin/check_own_peers.h"

#include "cms/profile/profile.h"
#include "milter/admin/key_index.h"

typedef struct {
    const Config *config;
    GPtrArray *found; /* of PkiStored */
} LocalPeers;

static void note_local_peer(const PkiStored *stored, void *data)
{
    LocalPeers *peers = data;

    if (*stored->address && config_is_local(peers->config, stored->address))
        pki_stored_add(peers->found, stored->address, stored->origin, stored->cert, NULL);
}

/* Whether it looks like a renewal with a new key: the address has identities of its own in this profile, and
 * all of them are older. */
static bool renews_an_identity(const MilterGateway *gateway, const PkiStored *peer)
{
    g_autoptr(GPtrArray) identities = pki_identity_source_find(gateway->identities, peer->address, NULL);
    const CmsProfile *profile = cms_profile_of_key(pki_cert_key(peer->cert, NULL));
    bool has_older = false;

    for (unsigned i = 0; identities && i < identities->len; i++) {
        const PkiEntry *identity = identities->pdata[i];

        if (!pki_cert_names(identity->cert, peer->address)
            || cms_profile_of_key(pki_cert_key(identity->cert, NULL)) != profile)
            continue;
        if (identity->not_before >= pki_cert_not_before(peer->cert))
            return false;
        has_older = true;
    }
    return has_older;
}

static void check_peer(const MilterGateway *gateway, const AdminKeyIndex *keys, const PkiStored *peer,
                       GPtrArray *findings)
{
    const AdminKey *key = admin_key_index_find(keys, pki_cert_key(peer->cert, NULL));
    g_autofree char *fingerprint = pki_cert_fingerprint(peer->cert);
    g_autofree char *export = g_strdup_printf(
        "run \"sealgate cert export %.16s -o own.crt\" and \"sealgate cert import own.crt\"", fingerprint);

    if (pki_marked_keys_has(gateway->marks, peer->cert, PKI_RETIRED))
        return;
    if (key)
        finding_warn(findings, export,
                     "the certificate of %s is stored as a peer, but its private key is in %s; mail from "
                     "colleagues that is encrypted to it arrives unreadable",
                     peer->address, key->path);
    else if (renews_an_identity(gateway, peer))
        finding_warn(findings, "if it is meant for the gateway, run \"sealgate cert import KEY-FILE\"",
                     "the newest certificate of %s is stored as a peer, and the gateway does not have its "
                     "private key",
                     peer->address);
}

void admin_check_own_peers(const MilterGateway *gateway, GPtrArray *findings)
{
    g_autoptr(GPtrArray) found = pki_stored_array_new();

    /* A store that cannot be read has a finding of its own. */
    if (!pki_store_visit(gateway->store, NULL, note_local_peer, &(LocalPeers){gateway->config, found}, NULL)
        || found->len == 0)
        return;

    g_autoptr(AdminKeyIndex) keys = admin_key_index_of_gateway(gateway->config);
    for (unsigned i = 0; i < found->len; i++)
        check_peer(gateway, keys, found->pdata[i], findings);
}
