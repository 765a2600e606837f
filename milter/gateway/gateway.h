/* A loaded policy, with its keys and certificates. A gateway never changes once it is loaded, and any number
 * of threads can use it. */
#pragma once

#include "config/config.h"
#include "milter/gateway/preshared_keys.h"
#include "milter/gateway/resolved_rule.h"
#include "milter/people/people.h"
#include "pki/keyring/keyring.h"
#include "pki/store/store.h"
#include "pki/trust/issuer_fetcher.h"

typedef struct {
    Config *config;
    GHashTable *resolved_rules; /* from each ConfigRule to its MilterResolvedRule */
    PkiKeyring *keyring;
    PkiIdentitySource *identities; /* for a message, ask through milter_lookup_identities() */
    PkiRevocation *revocation;     /* NULL if off */
    GPtrArray *secrets;            /* of MilterSecret */
    PkiStore *store;
    PkiMarkedKeys *marks;   /* for a message, call milter_plan_read_marks() first */
    GPtrArray *directories; /* of PkiDirectory */
    MilterPeople *people;
    bool aliases_are_outdated;    /* `people` is old, as an aliases file cannot be read */
    PkiPublicRoots *public_roots; /* NULL if off */
    /* NULL without fetch_issuers. Strangers must not use up the limits of outgoing mail. */
    PkiIssuerFetcher *signer_fetcher, *peer_fetcher;

    /* For milter_gateway_refresh(). */
    FileWatch *watch; /* NULL unless the gateway is watched; so is the next */
    PkiFileCache *key_files;
    bool crls_are_outdated;
    int *sharers; /* counts the gateways that have this `config` */
} MilterGateway;

/* The policy alone, without the files that it names. */
Config *milter_policy_load(const char *path, GError **error);
/* The same, with config_load_without_keys(). */
Config *milter_policy_load_without_keys(const char *path, GError **error);

/* The store that a policy names, not yet opened. It cannot be used if it has vanished (pki/db/presence.h). */
PkiStore *milter_store_load(const Config *config, GError **error);

/* Reads the files that a policy names. Takes over `config`, also if it fails. */
MilterGateway *milter_gateway_new(Config *config, GError **error);
/* The same, and `watch` reports changes to the policy's folders and aliases files. */
MilterGateway *milter_gateway_new_watched(Config *config, GError **error);
/* Returns a gateway like the watched one, but with the present content of those files. `changed` comes from
 * file_watch_take_changes(). The two share everything but the keyring, the identities, the resolved rules,
 * the CRL files and the people. For each file that cannot be used, the old content stays, and a text is
 * appended to `problems`. Only one thread may call this, and only for the latest gateway. */
MilterGateway *milter_gateway_refresh(MilterGateway *old, GHashTable *changed, GPtrArray *problems);
MilterGateway *milter_gateway_load(const char *policy_path, GError **error);
MilterGateway *milter_gateway_ref(MilterGateway *gateway);
void milter_gateway_unref(MilterGateway *gateway);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MilterGateway, milter_gateway_unref)
