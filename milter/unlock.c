#include "milter/unlock.h"

#include "cms/primitive.h"
#include "cms/recipient.h"

typedef struct {
    const MilterPlan *plan;
    const CmsObject *envelope;
    size_t key_size;
    GPtrArray *originators; /* the author's certificates, for static key agreement */
    GHashTable *tried; /* identity to MilterUnlocked: a domain's key is used once, not once a recipient */
} Unlocker;

static void unlocked_free(void *data)
{
    MilterUnlocked *unlocked = data;

    g_clear_pointer(&unlocked->steps, g_ptr_array_unref);
    secret_clear(&unlocked->key);
    g_free(unlocked);
}

static const MilterUnlocked no_key = {.why_not = "no key for this recipient"};

static const MilterUnlocked *try_identity(const Unlocker *unlocker, const PkiEntry *identity, GError **error)
{
    MilterUnlocked *attempt = g_hash_table_lookup(unlocker->tried, identity);
    CmsKeyHolder holder = {identity->key, identity->cert, unlocker->originators};
    g_autoptr(GError) cause = NULL;

    if (attempt)
        return attempt;
    attempt = g_new0(MilterUnlocked, 1);
    g_hash_table_insert(unlocker->tried, (void *)identity, attempt);
    if (cms_recipients_open(unlocker->envelope, &holder, unlocker->key_size, &attempt->key, &cause))
        return attempt;
    if (error_is(cause, ERROR_SYSTEM)) {
        g_propagate_error(error, g_steal_pointer(&cause));
        return NULL;
    }
    attempt->why_not = error_is(cause, ERROR_NO_KEY) ? no_key.why_not : cms_undecryptable_text;
    return attempt;
}

/* Expired identities count: old mail must still open. */
static const MilterUnlocked *try_recipient(const Unlocker *unlocker, const MilterStep *step, GError **error)
{
    g_autoptr(GPtrArray) identities =
        pki_keyring_find(unlocker->plan->gateway->keyring, PKI_IDENTITIES, step->recipient->address);
    const MilterUnlocked *best = &no_key;

    for (unsigned i = 0; i < identities->len && best->why_not; i++) {
        const MilterUnlocked *attempt = try_identity(unlocker, identities->pdata[i], error);

        if (!attempt)
            return NULL;
        if (attempt->why_not != no_key.why_not)
            best = attempt;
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

GPtrArray *milter_unlock(const MilterPlan *plan, const CmsObject *envelope, size_t key_size,
                         const GPtrArray *steps, GError **error)
{
    g_autoptr(GPtrArray) groups = g_ptr_array_new_with_free_func(unlocked_free);
    g_autoptr(GPtrArray) originators = milter_plan_author_certs(plan);
    g_autoptr(GHashTable) tried = g_hash_table_new_full(NULL, NULL, NULL, unlocked_free);
    Unlocker unlocker = {plan, envelope, key_size, originators, tried};

    for (unsigned i = 0; i < steps->len; i++) {
        const MilterUnlocked *outcome = try_recipient(&unlocker, steps->pdata[i], error);

        if (!outcome)
            return NULL;
        g_ptr_array_add(group_for(groups, outcome)->steps, steps->pdata[i]);
    }
    return g_steal_pointer(&groups);
}
