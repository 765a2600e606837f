#include "milter/unlock.h"

#include "cms/holder.h"
#include "cms/primitive.h"
#include "milter/peers.h"

typedef struct {
    const MilterPlan *plan;
    const CmsObject *envelope;
    CmsKeySize key_size;
    GPtrArray *originators; /* the author's certificates, for static key agreement */
    GHashTable
        *tried; /* identity or secret to MilterUnlocked: a domain's key is used once, not once a recipient */
} Unlocker;

static void unlocked_free(void *data)
{
    MilterUnlocked *unlocked = data;

    g_clear_pointer(&unlocked->steps, g_ptr_array_unref);
    secret_clear(&unlocked->key);
    g_free(unlocked);
}

static const MilterUnlocked no_key = {.why_not = "no key for this recipient"};

static const MilterUnlocked *try_holder(const Unlocker *unlocker, const void *owner,
                                        const CmsKeyHolder *holder, GError **error)
{
    MilterUnlocked *attempt = g_hash_table_lookup(unlocker->tried, owner);
    g_autoptr(GError) cause = NULL;

    if (attempt)
        return attempt;
    attempt = g_new0(MilterUnlocked, 1);
    g_hash_table_insert(unlocker->tried, (void *)owner, attempt);
    if (cms_holder_open(unlocker->envelope, holder, unlocker->key_size, &attempt->key, &cause))
        return attempt;
    if (error_is(cause, ERROR_SYSTEM)) {
        g_propagate_error(error, g_steal_pointer(&cause));
        return NULL;
    }
    attempt->why_not = error_is(cause, ERROR_NO_KEY) ? no_key.why_not : cms_undecryptable_text;
    return attempt;
}

/* Keeps in *best the first attempt that opens it, or else one that tried. */
static bool consider(const Unlocker *unlocker, const void *owner, const CmsKeyHolder *holder,
                     const MilterUnlocked **best, GError **error)
{
    const MilterUnlocked *attempt = (*best)->why_not ? try_holder(unlocker, owner, holder, error) : *best;

    if (attempt && attempt->why_not != no_key.why_not)
        *best = attempt;
    return attempt != NULL;
}

/* Expired identities count: old mail must still open. */
static const MilterUnlocked *try_recipient(const Unlocker *unlocker, const MilterStep *step, GError **error)
{
    const MilterGateway *gateway = unlocker->plan->gateway;
    g_autoptr(GPtrArray) identities = pki_keyring_find(gateway->keyring, PKI_IDENTITIES, step->address);
    const MilterUnlocked *best = &no_key;

    for (unsigned i = 0; i < gateway->secrets->len; i++) {
        const MilterSecret *secret = gateway->secrets->pdata[i];

        if (milter_secret_serves(secret, step->address)
            && !consider(unlocker, secret, &(CmsKeyHolder){.shared = &secret->shared}, &best, error))
            return NULL;
    }
    for (unsigned i = 0; i < identities->len; i++) {
        const PkiEntry *identity = identities->pdata[i];

        if (!consider(unlocker, identity,
                      &(CmsKeyHolder){identity->key, identity->cert, unlocker->originators}, &best, error))
            return NULL;
    }
    return best;
}

static MilterUnlocked *group_for(GPtrArray *groups, const MilterUnlocked *outcome)
{
    MilterUnlocked *group;

    for (unsigned i = 0; i < groups->len; i++) {
        group = groups->pdata[i];
        if (group->why_not == outcome->why_not
            && CRYPTO_memcmp(group->key.data, outcome->key.data, outcome->key.size) == 0)
            return group;
    }
    group = g_memdup2(outcome, sizeof *outcome);
    group->steps = g_ptr_array_new();
    g_ptr_array_add(groups, group);
    return group;
}

GPtrArray *milter_unlock(const MilterPlan *plan, const CmsObject *envelope, CmsKeySize key_size,
                         const GPtrArray *steps, GError **error)
{
    g_autoptr(GPtrArray) groups = g_ptr_array_new_with_free_func(unlocked_free);
    g_autoptr(GPtrArray) originators = milter_peers_author_certs(plan, error);
    g_autoptr(GHashTable) tried = g_hash_table_new_full(NULL, NULL, NULL, unlocked_free);
    Unlocker unlocker = {plan, envelope, key_size, originators, tried};

    if (!originators)
        return NULL;
    for (unsigned i = 0; i < steps->len; i++) {
        const MilterUnlocked *outcome = try_recipient(&unlocker, steps->pdata[i], error);

        if (!outcome)
            return NULL;
        g_ptr_array_add(group_for(groups, outcome)->steps, steps->pdata[i]);
    }
    return g_steal_pointer(&groups);
}
