#include "milter/inbound/inbound_keys.h"

#include "cms/algorithm/key_operations.h"
#include "cms/recipient/kari.h"
#include "cms/recipient/recipient_open.h"
#include "milter/gateway/cert_lookup.h"
#include "milter/inbound/own_keys.h"

typedef struct {
    const MilterPlan *plan;
    const CmsObject *enveloped;
    CmsKeySize key_size;
    GPtrArray *originators; /* the author's certificates, for static key agreement */
    GHashTable *tried; /* from identity or secret to MilterKeyGroup, so that a domain's key is tried once */
} KeySearch;

static void group_free(void *data)
{
    MilterKeyGroup *group = data;

    g_clear_pointer(&group->recipients, g_ptr_array_unref);
    secret_clear(&group->key);
    g_free(group);
}

const MilterReason milter_cannot_decrypt = {MILTER_CAUSE_CANNOT_DECRYPT, cms_undecryptable_text};
static const MilterKeyGroup no_key = {
    .why_not = {MILTER_CAUSE_NO_DECRYPTION_KEY, "no key for this recipient"}};

/* The reason if no RecipientInfo can be used with these keys. */
static MilterReason why_no_key(const KeySearch *search, const CmsRecipientKeys *keys)
{
    const GArray *recipients = search->enveloped->recipients;

    for (unsigned i = 0; keys->cert && i < recipients->len; i++) {
        const CmsRecipient *recipient = &g_array_index(recipients, CmsRecipient, i);

        if (recipient->kind == CMS_RECIPIENT_KARI && cms_cert_id_matches(&recipient->id, keys->cert)
            && cms_kari_originator_is_missing(search->enveloped, recipient, keys->others))
            return (MilterReason){MILTER_CAUSE_NO_SENDER_CERTIFICATE,
                                  "key agreement needs the sender's certificate"};
    }
    return no_key.why_not;
}

static const MilterKeyGroup *try_keys(const KeySearch *search, const void *owner,
                                      const CmsRecipientKeys *keys, GError **error)
{
    MilterKeyGroup *attempt = g_hash_table_lookup(search->tried, owner);
    g_autoptr(GError) failure = NULL;

    if (attempt)
        return attempt;
    attempt = g_new0(MilterKeyGroup, 1);
    g_hash_table_insert(search->tried, (void *)owner, attempt);
    if (cms_recipient_open(search->enveloped, keys, search->key_size, &attempt->key, &failure))
        return attempt;
    if (error_is(failure, ERROR_SYSTEM)) {
        g_propagate_error(error, g_steal_pointer(&failure));
        return NULL;
    }
    attempt->why_not = error_is(failure, ERROR_NO_KEY) ? why_no_key(search, keys) : milter_cannot_decrypt;
    return attempt;
}

/* Keeps in *best the first attempt that recovers the content key, or else one whose key matched a
 * RecipientInfo. */
static bool consider(const KeySearch *search, const void *owner, const CmsRecipientKeys *keys,
                     const MilterKeyGroup **best, GError **error)
{
    const MilterKeyGroup *attempt = (*best)->why_not.cause ? try_keys(search, owner, keys, error) : *best;

    if (attempt && attempt->why_not.cause != MILTER_CAUSE_NO_DECRYPTION_KEY)
        *best = attempt;
    return attempt != NULL;
}

static const MilterKeyGroup *try_person(const KeySearch *search, const ConfigPerson *person, GError **error)
{
    g_auto(MilterOwnKeys) keys = {0};
    const MilterKeyGroup *best = &no_key;

    if (!milter_own_keys_find(search->plan, person, &keys, error))
        return NULL;
    for (unsigned i = 0; i < keys.secrets->len; i++) {
        const MilterSecret *secret = keys.secrets->pdata[i];

        if (!consider(search, secret, &(CmsRecipientKeys){.shared = &secret->shared}, &best, error))
            return NULL;
    }
    for (unsigned i = 0; i < keys.identities->len; i++) {
        const PkiEntry *identity = keys.identities->pdata[i];

        if (!consider(search, identity,
                      &(CmsRecipientKeys){identity->key, identity->cert, search->originators}, &best, error))
            return NULL;
    }
    return best;
}

/* While an aliases file cannot be read, any alias may have become a list. So only a key for the address
 * itself is used. If the mail needs another of the person's keys, it waits. */
static const MilterKeyGroup *try_without_aliases(const KeySearch *search, const char *address, GError **error)
{
    g_autoptr(ConfigPerson) alone = config_person_new(address);
    const MilterKeyGroup *best = try_person(search, alone, error);

    if (best != &no_key)
        return best;
    return fail_null(error, ERROR_SYSTEM,
                     "the key for %s is found through an alias, but an aliases file cannot be read", address);
}

/* The MTA has expanded an alias of a postponed message when it took the message. If the alias has changed
 * since then, it does not tell whose mailbox this is. */
static const char *address_for_keys(const MilterPlan *plan, const MilterRecipientPlan *recipient)
{
    const MilterPath *path = recipient->path;
    bool has_changed = path->origin && path->origin_kind == MILTER_ORIGIN_INBOUND
        && !g_str_equal(milter_lookup_known_person(plan, path->origin)->main, path->origin_main);

    return has_changed ? path->address : recipient->address;
}

static const MilterKeyGroup *try_with_directories(const KeySearch *search, const char *address,
                                                  GError **error)
{
    g_autoptr(ConfigPerson) owner = milter_people_ask_owner(search->plan->gateway->people, address, error);

    return owner ? try_person(search, owner, error) : NULL;
}

/* Whether each key that the person has is for this one address. */
static bool has_only_one_address(const MilterPlan *plan, const ConfigPerson *person)
{
    const GPtrArray *identities = milter_lookup_identities(plan, person->main, NULL);

    for (unsigned i = 0; identities && i < identities->len; i++)
        if (g_strv_length(((const PkiEntry *)identities->pdata[i])->addresses) > 1)
            return false;
    return identities && person->addresses->len == 1;
}

/* `best` has opened the mail. But a directory may say that the address is a group, or somebody else's. If it
 * does not answer, only mail for an address with an extension waits: nothing else says whose that is. */
static const MilterKeyGroup *confirm(const KeySearch *search, const ConfigPerson *known,
                                     const MilterKeyGroup *best, GError **error)
{
    const char *address = config_person_address(known, 0);
    bool has_extension = config_person_has_extension(known);

    if (has_only_one_address(search->plan, known))
        return best;

    const ConfigPerson *asked = milter_lookup_person(search->plan, address, has_extension ? error : NULL);
    if (!asked)
        return has_extension ? NULL : best;
    return asked->is_list || !config_person_has(asked, known->main)
        ? try_with_directories(search, address, error)
        : best;
}

static const MilterKeyGroup *try_recipient(const KeySearch *search, const MilterRecipientPlan *recipient,
                                           GError **error)
{
    const MilterGateway *gateway = search->plan->gateway;
    const char *address = address_for_keys(search->plan, recipient);
    const ConfigPerson *known = milter_lookup_known_person(search->plan, address);
    const MilterKeyGroup *best = try_person(search, known, error);

    if (best && best != &no_key && gateway->aliases_are_outdated)
        best = try_without_aliases(search, address, error);
    if (!best || !milter_people_may_be_in_directory(gateway->people, known))
        return best;
    return best == &no_key ? try_with_directories(search, address, error)
                           : confirm(search, known, best, error);
}

static MilterKeyGroup *group_for(GPtrArray *groups, const MilterKeyGroup *outcome)
{
    MilterKeyGroup *group;

    for (unsigned i = 0; i < groups->len; i++) {
        group = groups->pdata[i];
        if (group->why_not.cause == outcome->why_not.cause
            && CRYPTO_memcmp(group->key.data, outcome->key.data, outcome->key.size) == 0)
            return group;
    }
    group = g_memdup2(outcome, sizeof *outcome);
    group->recipients = g_ptr_array_new();
    g_ptr_array_add(groups, group);
    return group;
}

/* The store is asked only if a RecipientInfo needs the originator's certificate. */
static GPtrArray *find_originators(const MilterPlan *plan, const CmsObject *enveloped,
                                   const GPtrArray *carried, GError **error)
{
    bool needed = false;

    for (unsigned i = 0; i < enveloped->recipients->len && !needed; i++)
        needed = cms_kari_originator_is_missing(enveloped,
                                                &g_array_index(enveloped->recipients, CmsRecipient, i), NULL);

    GPtrArray *certs = needed ? milter_lookup_originator_certs(plan, error) : pki_certs_new();
    for (unsigned i = 0; needed && certs && i < carried->len; i++)
        if (X509_up_ref(carried->pdata[i]))
            g_ptr_array_add(certs, carried->pdata[i]);
    return certs;
}

GPtrArray *milter_inbound_find_keys(const MilterPlan *plan, const CmsObject *enveloped,
                                    const GPtrArray *carried, CmsKeySize key_size,
                                    const GPtrArray *recipients, GError **error)
{
    g_autoptr(GPtrArray) groups = g_ptr_array_new_with_free_func(group_free);
    g_autoptr(GPtrArray) originators = find_originators(plan, enveloped, carried, error);
    g_autoptr(GHashTable) tried = g_hash_table_new_full(NULL, NULL, NULL, group_free);
    KeySearch search = {plan, enveloped, key_size, originators, tried};

    if (!originators)
        return NULL;
    for (unsigned i = 0; i < recipients->len; i++) {
        const MilterKeyGroup *outcome = try_recipient(&search, recipients->pdata[i], error);

        if (!outcome)
            return NULL;
        g_ptr_array_add(group_for(groups, outcome)->recipients, recipients->pdata[i]);
    }
    return g_steal_pointer(&groups);
}
