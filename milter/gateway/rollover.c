#include "milter/gateway/rollover.h"

#include "milter/people/bindings.h"
#include "pki/trust/completion.h"

static const CmsProfile *profile_of(const PkiEntry *entry)
{
    return cms_profile_of_key(pki_cert_key(entry->cert, NULL));
}

/* The trusted certificate at the top of the chain, or NULL. The caller frees it. An intermediate CA that
 * was fetched for the entry is in the store. */
static X509 *root_of(const MilterPlan *plan, const PkiEntry *entry)
{
    g_autoptr(GPtrArray) chain = pki_certs_new();
    PkiCheck check = {PKI_USE_ENCRYPT, plan->now, entry->issuers, .address = entry->addresses[0],
                      .chain = chain};

    return pki_trust_complete(pki_keyring_trust(plan->gateway->keyring), entry->cert, &check, NULL, NULL)
        ? g_ptr_array_steal_index(chain, chain->len - 1)
        : NULL;
}

/* A CA may have changed its key. Its name alone is not enough, because another root can give the same name to
 * a CA of its own. */
static bool have_same_ca(const MilterPlan *plan, const PkiEntry *one, const PkiEntry *other)
{
    if (X509_issuer_name_cmp(one->cert, other->cert) != 0)
        return false;

    g_autoptr(X509) root = root_of(plan, one);
    g_autoptr(X509) other_root = root_of(plan, other);
    return root && other_root && X509_cmp(root, other_root) == 0;
}

static MilterRolloverState compare(const MilterPlan *plan, MilterSource source, const PkiEntry *older,
                                   const PkiEntry *learned)
{
    if (learned->not_before <= older->not_before)
        return MILTER_ROLLOVER_NONE;
    if (source == MILTER_CONFIGURED)
        return milter_binding_is_for_domain(older) ? MILTER_ROLLOVER_DOMAIN : MILTER_ROLLOVER_FILE;
    if (source == MILTER_DIRECTORY)
        return MILTER_ROLLOVER_DIRECTORY;
    if (!g_str_equal(older->addresses[0], learned->addresses[0]))
        return MILTER_ROLLOVER_OTHER_ADDRESS;
    if (profile_of(older) != profile_of(learned))
        return MILTER_ROLLOVER_OTHER_PROFILE;
    if (older->pinned)
        return MILTER_ROLLOVER_APPROVED;
    if (!have_same_ca(plan, older, learned))
        return MILTER_ROLLOVER_OTHER_CA;
    return learned->not_before <= older->overrules ? MILTER_ROLLOVER_IMPORTED_LATER
                                                   : MILTER_ROLLOVER_FOLLOWED;
}

/* The index of the entry that a learned one competes with: the first of its profile, or else the first. */
static unsigned rival_of(const GPtrArray *usable, const PkiEntry *learned)
{
    for (unsigned i = 0; i < usable->len; i++)
        if (profile_of(usable->pdata[i]) == profile_of(learned))
            return i;
    return 0;
}

/* If the learned certificate's revocation status is unknown, the imported one stays, and no mail waits. */
static bool follow(const MilterPlan *plan, GPtrArray *usable, unsigned index, GError **error)
{
    const PkiEntry *older = usable->pdata[index];
    g_autoptr(GPtrArray) learned =
        milter_lookup_find_exactly(plan, MILTER_LEARNED, older->addresses[0], error);

    for (unsigned i = 0; learned && i < learned->len; i++) {
        PkiEntry *entry = learned->pdata[i];
        bool is_usable = false;

        if (rival_of(usable, entry) == index
            && compare(plan, MILTER_IMPORTED, older, entry) == MILTER_ROLLOVER_FOLLOWED
            && !milter_lookup_is_usable(plan, entry, entry->addresses[0], PKI_USE_ENCRYPT, &is_usable, error))
            return false;
        if (is_usable)
            usable->pdata[index] = entry;
    }
    return learned != NULL;
}

bool milter_rollover_follow(const MilterPlan *plan, GPtrArray *usable, GError **error)
{
    for (unsigned i = 0; i < usable->len; i++)
        if (milter_lookup_is_imported(plan, usable->pdata[i]) && !follow(plan, usable, i, error))
            return false;
    return true;
}

bool milter_rollover_find(const MilterPlan *plan, const char *address, MilterRollover *rollover,
                          GError **error)
{
    g_autoptr(GPtrArray) learned = milter_lookup_usable(plan, MILTER_LEARNED, address, error);

    *rollover = (MilterRollover){0};
    for (MilterSource source = 0; learned && learned->len > 0 && source < MILTER_LEARNED; source++) {
        g_autoptr(GPtrArray) usable = milter_lookup_usable(plan, source, address, error);

        if (!usable)
            return false;
        for (unsigned i = 0; usable->len > 0 && i < learned->len; i++) {
            const PkiEntry *older = usable->pdata[rival_of(usable, learned->pdata[i])];
            MilterRolloverState state = compare(plan, source, older, learned->pdata[i]);

            if (state > rollover->state)
                *rollover = (MilterRollover){state, older, learned->pdata[i]};
        }
        if (usable->len > 0)
            break;
    }
    return learned != NULL;
}
