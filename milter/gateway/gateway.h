/* A loaded policy, with its keys and certificates. A gateway never changes once it is loaded, and any number
 * of threads can use it. */
#pragma once

#include "config/config.h"
#include "milter/gateway/preshared_keys.h"
#include "milter/gateway/resolved_rule.h"
#include "milter/people/people.h"
#include "pki/keyring/keyring.h"
#include "pki/store/store.h"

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
} MilterGateway;

/* The policy alone, without the files that it names. */
Config *milter_policy_load(const char *path, GError **error);

/* The store that a policy names, not yet opened. */
PkiStore *milter_store_load(const Config *config, GError **error);

/* Reads the files that a policy names. Takes over `config`, also if it fails. */
MilterGateway *milter_gateway_new(Config *config, GError **error);
MilterGateway *milter_gateway_load(const char *policy_path, GError **error);
MilterGateway *milter_gateway_ref(MilterGateway *gateway);
void milter_gateway_unref(MilterGateway *gateway);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MilterGateway, milter_gateway_unref)
