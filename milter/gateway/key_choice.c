#include "milter/gateway/key_choice.h"

#include "base/text.h"
#include "cms/sign.h"
#include "cms/smime_attributes.h"
#include "milter/gateway/archive.h"
#include "milter/gateway/cert_lookup.h"
#include "milter/gateway/issuer_lookup.h"
#include "milter/gateway/known_readers.h"
#include "milter/gateway/rollover.h"
#include "milter/people/logins.h"
#include "pki/revocation/batch.h"

#include <string.h>

/* The entries of one address that a rule can use for signing or for encrypting, the best first. */
typedef struct {
    GPtrArray *usable;
    MilterCause cause; /* with why_none, if none is usable */
    char *why_none;
    bool only_a_hint; /* the entries will not be used, and only suggest a profile */
} Candidates;

static void candidates_clear(Candidates *candidates)
{
    g_clear_pointer(&candidates->usable, g_ptr_array_unref);
    g_free(candidates->why_none);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Candidates, candidates_clear)

static bool is_of_profile(const PkiEntry *entry, const CmsProfile *profile)
{
    return cms_profile_has_key(profile, X509_get0_pubkey(entry->cert));
}

static bool check_profile(const PkiEntry *entry, const MilterRecipientPlan *recipient, GError **error)
{
    EVP_PKEY *key = pki_cert_key(entry->cert, NULL);
    const CmsProfile *own = cms_profile_of_key(key);

    if (!own)
        return fail(error, ERROR_UNTRUSTED, "has a key of an algorithm that no profile sends");
    if (milter_resolved_rule_admits(recipient->resolved, key))
        return true;

    g_autofree char *list = g_strjoinv(" or ", recipient->rule->profiles);
    return fail(error, ERROR_UNTRUSTED, "is of profile %s (%s), and the rule demands profile %s", own->name,
                EVP_PKEY_get0_type_name(key), list);
}

/* A [submitter] section speaks for its users, so its login need not own their addresses. */
static bool check_permission(const MilterPlan *plan, const PkiEntry *identity, GError **error)
{
    const ConfigSubmitter *submitter = plan->message->submitter;
    const char *login = plan->message->login;
    bool owns = false;

    if (submitter)
        return config_any_matches(submitter->may_sign, plan->author)
            || fail(error, ERROR_NO_KEY, "<%s> is not in may_sign of [submitter %s]", plan->author,
                    submitter->section.name);
    return !login
        || (milter_login_owns(plan->gateway->people, login, plan->author, identity->logins, &owns, error)
            && (owns
                || fail(error, ERROR_NO_KEY, "the login \"%s\" does not own <%s>", login, plan->author)));
}

static bool check_entry(const MilterPlan *plan, const PkiEntry *entry, const char *address, PkiUse use,
                        const MilterRecipientPlan *recipient, GError **error)
{
    /* Otherwise the recipient's certificate only suggests a profile for the signature. */
    bool encrypts = use == PKI_USE_ENCRYPT && recipient->encryption.demand != CONFIG_NO;

    return (use != PKI_USE_SIGN || check_permission(plan, entry, error))
        && check_profile(entry, recipient, error)
        && (encrypts ? pki_marked_keys_update : pki_marked_keys_update_for_signing)(plan->gateway->marks,
                                                                                    plan->began_at, error)
        && milter_lookup_check_entry(plan, entry, address, use, recipient->encryption.demand != CONFIG_NO,
                                     error)
        && (use != PKI_USE_SIGN || cms_sign_check_key(entry->cert, entry->key, error));
}

/* How much an unusable entry says about why there is no key. The first entry of the highest rank is reported.
 */
typedef enum {
    RANK_NONE,
    RANK_OTHER_PROFILE,
    RANK_IN_PROFILE,
    RANK_REVOKED, /* a recipient's; it makes a downgrade, so no other entry may hide it */
} Rank;

static Rank rank_of(const PkiEntry *entry, const GError *failure, PkiUse use,
                    const MilterRecipientPlan *recipient)
{
    if (!check_profile(entry, recipient, NULL))
        return RANK_OTHER_PROFILE;
    return use == PKI_USE_ENCRYPT && error_is(failure, ERROR_REVOKED) ? RANK_REVOKED : RANK_IN_PROFILE;
}

static char *explain_none(const GPtrArray *all, const GError *failure, PkiUse use, const char *address)
{
    const char *whose = use == PKI_USE_SIGN ? " of the sender" : "";

    if (!failure)
        return use == PKI_USE_SIGN ? g_strdup_printf("there is no identity for <%s>", address)
                                   : g_strdup("there is no certificate for this address");
    if (error_is(failure, ERROR_NO_KEY))
        return g_strdup(failure->message);
    if (all->len == 1)
        return g_strdup_printf("the only certificate%s %s", whose, failure->message);
    return g_strdup_printf("none of the %u certificates%s is usable; the best one %s", all->len, whose,
                           failure->message);
}

static MilterCause cause_of_none(const GError *nearest, bool in_profile, PkiUse use)
{
    if (!nearest)
        return use == PKI_USE_SIGN ? MILTER_CAUSE_NO_IDENTITY : MILTER_CAUSE_NO_CERTIFICATE;
    if (error_is(nearest, ERROR_NO_KEY))
        return MILTER_CAUSE_NOT_PERMITTED;
    return in_profile ? milter_cause_of_error(nearest) : MILTER_CAUSE_WRONG_PROFILE;
}

/* Appends the entries of the next source that has any. */
static bool ask_further(const MilterPlan *plan, const char *address, MilterSource *source, GPtrArray *all,
                        GError **error)
{
    for (unsigned before = all->len; all->len == before && *source < MILTER_SOURCES; ++*source) {
        GPtrArray *entries = milter_lookup_find(plan, *source, address, error);

        if (!entries)
            return false;
        g_ptr_array_extend_and_steal(all, entries);
    }
    return true;
}

/* An unknown revocation status defers the mail, and never counts as "no key". The exception is an entry that
 * would not be chosen anyway. */
static bool must_wait(const Candidates *found, const PkiEntry *entry, const GError *failure)
{
    const CmsProfile *profile = cms_profile_of_key(X509_get0_pubkey(entry->cert));

    if (!error_is(failure, ERROR_NO_STATUS) || found->only_a_hint)
        return false;
    for (unsigned i = 0; i < found->usable->len; i++)
        if (is_of_profile(found->usable->pdata[i], profile))
            return false;
    return true;
}

static bool add_identities(const MilterPlan *plan, const char *address, GPtrArray *all, GError **error)
{
    const GPtrArray *identities = milter_lookup_identities(plan, address, error);

    if (identities)
        g_ptr_array_extend(all, (GPtrArray *)identities, NULL, NULL);
    return identities != NULL;
}

/* Any SMTP client may see this text, so it names no certificate and no command. */
static bool mention_pending(const MilterPlan *plan, const char *address, Candidates *found, GError **error)
{
    unsigned count;

    if (!milter_lookup_count_pending(plan, address, &count, error))
        return false;
    if (count > 0) {
        g_autofree char *why = found->why_none;

        found->why_none =
            g_strconcat(why, "; a new certificate waits for the administrator's approval", NULL);
    }
    return true;
}

/* For a From address that has no identity. Nobody waits for a directory just for this text. */
static bool mention_main_identity(const MilterPlan *plan, const char *address, Candidates *found,
                                  GError **error)
{
    const ConfigPerson *person = milter_lookup_known_person(plan, address);

    for (unsigned i = 1; !person->is_list && !person->by_catch_all && i < person->addresses->len; i++) {
        const char *other = config_person_address(person, i);
        const GPtrArray *identities = milter_lookup_identities(plan, other, error);

        if (!identities)
            return false;
        if (identities->len > 0) {
            g_autofree char *why = found->why_none;

            found->why_none = g_strdup_printf("%s; the certificate of <%s> does not contain this address, so "
                                              "send from that one, or get a certificate with both",
                                              why, other);
            break;
        }
    }
    return true;
}

static bool find_candidates(const MilterPlan *plan, const char *address, PkiUse use,
                            const MilterRecipientPlan *recipient, Candidates *found, GError **error)
{
    g_autoptr(GPtrArray) all = g_ptr_array_new();
    MilterSource source = use == PKI_USE_SIGN ? MILTER_SOURCES : MILTER_CONFIGURED;
    g_autoptr(GError) nearest = NULL;
    Rank rank = RANK_NONE;

    if (use == PKI_USE_SIGN && !add_identities(plan, address, all, error))
        return false;
    for (unsigned i = 0;; i++) {
        g_autoptr(GError) failure = NULL;

        if (i == all->len && found->usable->len == 0 && !ask_further(plan, address, &source, all, error))
            return false;
        if (i == all->len)
            break;
        if (check_entry(plan, all->pdata[i], milter_lookup_address_of(plan, all->pdata[i], address), use,
                        recipient, &failure)) {
            g_ptr_array_add(found->usable, all->pdata[i]);
        } else if (must_wait(found, all->pdata[i], failure)) {
            error_set(error, ERROR_SYSTEM, "the certificate of <%s> %s", address, failure->message);
            error_set_detail(error, error_detail(failure));
            return fail_as(error, ERROR_DETAIL_REVOCATION);
        } else if (error_is(failure, ERROR_SYSTEM)) {
            return fail_with(error, &failure);
        } else if (rank_of(all->pdata[i], failure, use, recipient) > rank) {
            rank = rank_of(all->pdata[i], failure, use, recipient);
            g_clear_error(&nearest);
            nearest = g_steal_pointer(&failure);
        }
    }
    if (found->usable->len == 0) {
        found->cause = cause_of_none(nearest, rank >= RANK_IN_PROFILE, use);
        found->why_none = explain_none(all, nearest, use, address);
        if (use == PKI_USE_SIGN)
            return all->len > 0 || mention_main_identity(plan, address, found, error);
        return found->only_a_hint || mention_pending(plan, address, found, error);
    }
    return milter_rollover_follow(plan, found->usable, error);
}

static const PkiEntry *first_of_profile(const Candidates *candidates, const CmsProfile *profile)
{
    for (unsigned i = 0; i < candidates->usable->len; i++)
        if (is_of_profile(candidates->usable->pdata[i], profile))
            return candidates->usable->pdata[i];
    return NULL;
}

static bool has_several_profiles(const Candidates *candidates)
{
    const CmsProfile *first = NULL;

    for (unsigned i = 0; i < candidates->usable->len; i++) {
        const PkiEntry *entry = candidates->usable->pdata[i];

        first = first ? first : cms_profile_of_key(X509_get0_pubkey(entry->cert));
        if (!is_of_profile(entry, first))
            return true;
    }
    return false;
}

/* The rule's profiles. If it lists none, the profiles of the recipient's certificates, and then all
 * others. */
static GPtrArray *profiles_in_order(const MilterResolvedRule *resolved, const Candidates *peers)
{
    if (resolved->profiles->len > 0)
        return g_ptr_array_ref(resolved->profiles);

    GPtrArray *order = g_ptr_array_new();
    for (unsigned i = 0; i < peers->usable->len; i++) {
        const PkiEntry *peer = peers->usable->pdata[i];
        g_ptr_array_add(order, (void *)cms_profile_of_key(X509_get0_pubkey(peer->cert)));
    }
    for (const CmsProfile *const *profile = cms_profiles; *profile; profile++)
        g_ptr_array_add(order, (void *)*profile);
    return order;
}

/* Takes the first profile in which both sides have a key, or else the first in which this side has one. */
static void choose(MilterKeyChoice *choice, const GPtrArray *order, Candidates *own, const Candidates *other)
{
    if (choice->demand == CONFIG_NO)
        return;
    for (unsigned i = 0; i < order->len; i++) {
        const CmsProfile *profile = order->pdata[i];
        const PkiEntry *entry = first_of_profile(own, profile);
        bool shared = entry && first_of_profile(other, profile);

        if (shared || (entry && !choice->entry)) {
            choice->entry = entry;
            choice->profile = profile;
        }
        if (shared)
            break;
    }
    choice->cause = own->cause;
    choice->why_not = g_steal_pointer(&own->why_none);
}

/* Drops the identities of each profile that the recipient may not get, until the choice is one that it may.
 * So nothing is looked up for an international signature. */
static bool choose_signer(const MilterPlan *plan, MilterRecipientPlan *recipient, const GPtrArray *order,
                          Candidates *identities, const Candidates *peers, GError **error)
{
    MilterKeyChoice *choice = &recipient->signing;

    for (;;) {
        bool may = true;

        choose(choice, order, identities, peers);
        if (choice->profile && !milter_may_get_signature(plan, recipient, choice->profile, &may, error))
            return false;
        if (may)
            return true;
        for (const PkiEntry *entry; (entry = first_of_profile(identities, choice->profile));)
            g_ptr_array_remove(identities->usable, (void *)entry);
        if (identities->usable->len == 0) {
            identities->cause = MILTER_CAUSE_UNKNOWN_READER;
            identities->why_none = milter_unknown_reader_text(choice->profile);
        }
        *choice = (MilterKeyChoice){.demand = choice->demand};
    }
}

/* The rule's cipher for the profile; else the best that the recipient has advertised; else the default. */
static bool choose_cipher(const MilterPlan *plan, MilterRecipientPlan *recipient, GError **error)
{
    const CmsProfile *profile = recipient->encryption.profile;
    const PkiEntry *peer = recipient->encryption.entry;
    PkiStore *store = plan->gateway->store;
    g_autoptr(GBytes) capabilities = NULL;

    for (char **name = recipient->rule->ciphers; name && *name; name++)
        if ((recipient->cipher = cms_profile_cipher(profile, *name, recipient->resolved->variants, NULL)))
            return true;
    if (peer && plan->gateway->config->learn
        && !pki_store_capabilities(store, milter_lookup_address_of(plan, peer, recipient->address),
                                   cms_profile_of_key(X509_get0_pubkey(peer->cert))->name, &capabilities,
                                   error))
        return false;

    const CmsCipher *advertised = capabilities ? cms_smime_best_cipher(profile, capabilities) : NULL;
    recipient->cipher = cms_profile_cipher(profile, advertised ? advertised->name : NULL,
                                           recipient->resolved->variants, NULL);
    return true;
}

static bool find_both(const MilterPlan *plan, const MilterRecipientPlan *recipient, Candidates *identities,
                      Candidates *peers, GError **error)
{
    bool signs = recipient->signing.demand != CONFIG_NO;

    if (signs && !plan->author) {
        identities->cause = MILTER_CAUSE_BAD_FROM;
        identities->why_none = g_strdup("the From field does not name exactly one address");
    } else if (signs && !find_candidates(plan, plan->author, PKI_USE_SIGN, recipient, identities, error)) {
        return false;
    }
    /* Without encryption, the recipient's certificates only decide which of several profiles signs. */
    bool asks_peers = !peers->only_a_hint || (!recipient->rule->profiles && has_several_profiles(identities));
    return recipient->rule->secret || !asks_peers
        || find_candidates(plan, recipient->address, PKI_USE_ENCRYPT, recipient, peers, error);
}

/* If a revocation check was postponed, nothing is chosen, and the recipient is added to `again`. */
static bool choose_for_recipient(const MilterPlan *plan, MilterRecipientPlan *recipient,
                                 const PkiBatch *batch, GPtrArray *again, GError **error)
{
    g_auto(Candidates) peers = {g_ptr_array_new(), .only_a_hint = recipient->encryption.demand == CONFIG_NO};
    g_auto(Candidates) identities = {g_ptr_array_new()};
    g_autoptr(GError) failure = NULL;
    unsigned postponed = batch->postponed;
    bool found = find_both(plan, recipient, &identities, &peers, &failure);

    if (batch->postponed != postponed) {
        g_ptr_array_add(again, recipient);
        return true;
    }
    if (!found)
        return fail_with(error, &failure);

    milter_archive_narrow(recipient->resolved->archive, peers.usable);
    g_autoptr(GPtrArray) order = profiles_in_order(recipient->resolved, &peers);
    if (recipient->rule->secret && recipient->encryption.demand != CONFIG_NO) {
        recipient->encryption.secret = milter_secret_named(plan->gateway->secrets, recipient->rule->secret);
        recipient->encryption.profile = milter_secret_profile(recipient->rule, recipient->resolved);
    } else {
        choose(&recipient->encryption, order, &peers, &identities);
    }
    return choose_signer(plan, recipient, order, &identities, &peers, error)
        && (!recipient->encryption.profile || choose_cipher(plan, recipient, error));
}

/* Works in rounds, so that the revocation checks of all recipients run at the same time. If every status is
 * already known, there is only one round. */
bool milter_choose_keys(const MilterPlan *plan, GError **error)
{
    g_autoptr(GPtrArray) pending = g_ptr_array_new();
    g_auto(PkiBatch) batch;

    pki_batch_open(&batch);
    for (unsigned i = 0; i < plan->recipients->len; i++)
        if (milter_plan_recipient(plan, i)->resolved)
            g_ptr_array_add(pending, milter_plan_recipient(plan, i));
    while (pending->len > 0) {
        g_autoptr(GPtrArray) round = pending;

        pending = g_ptr_array_new();
        for (unsigned i = 0; i < round->len; i++)
            if (!choose_for_recipient(plan, round->pdata[i], &batch, pending, error))
                return false;
        if (!pki_batch_run(&batch, error))
            return false;
    }
    return true;
}

X509 *milter_choose_reply_cert(const MilterPlan *plan, const CmsProfile *profile)
{
    const PkiKeyring *keyring = plan->gateway->keyring;
    /* This cannot fail: the plan has kept the answer from choosing the signer. */
    const GPtrArray *identities = milter_lookup_identities(plan, plan->author, NULL);

    for (unsigned i = 0; i < identities->len; i++) {
        const PkiEntry *identity = identities->pdata[i];

        if (is_of_profile(identity, profile)
            && pki_keyring_check(keyring, identity, plan->author, PKI_USE_ENCRYPT, plan->now, NULL))
            return identity->cert;
    }
    return NULL;
}
