#include "milter/gateway/planner.h"

#include "base/address.h"
#include "milter/gateway/cert_lookup.h"
#include "milter/gateway/exemptions.h"
#include "milter/gateway/key_choice.h"
#include "milter/gateway/matcher.h"
#include "smime/mime/addresses.h"
#include "smime/mime/from.h"

#include <inttypes.h>
#include <string.h>

/* What the rules and exemptions need to know about the message. Each fact is looked up once, when it is first
 * needed. */
typedef struct {
    ConfigMatcher *matcher;
    bool examined;
    MilterExemptions exemptions;
} Facts;

static void facts_clear(Facts *facts)
{
    g_clear_pointer(&facts->matcher, config_matcher_free);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Facts, facts_clear)

static ConfigMatch match(const MilterPlan *plan, Facts *facts, const char *address)
{
    if (!facts->matcher)
        facts->matcher = milter_matcher_new(plan->gateway->config, plan->message);
    return config_match(facts->matcher, address);
}

/* The MTA completes a bare name with its own domain. */
static char *next_hop(const Config *config, const char *address)
{
    char *hop = address_next_hop(address);

    return hop || strchr(address, '@') ? hop : g_strconcat(address, "@", config->local_domains[0], NULL);
}

static bool is_inbound(const MilterPlan *plan, const char *address)
{
    return !plan->message->submitted && config_is_local(plan->gateway->config, address);
}

/* The address's rule if that requires encryption, or else NULL. */
static const ConfigRule *requiring_rule(const MilterPlan *plan, Facts *facts, const char *address)
{
    const ConfigRule *rule = is_inbound(plan, address) ? NULL : match(plan, facts, address).rule;

    return rule && rule->encrypt == CONFIG_REQUIRED ? rule : NULL;
}

/* Most sites deliver bob+x@ to bob@. So if the rule for bob@ requires encryption, this returns bob@. The
 * exception is an earlier rule for the whole address, which must either require encryption too or match for
 * certain. */
static char *protected_owner(const MilterPlan *plan, Facts *facts, const char *address)
{
    g_autofree char *owner = address_without_extension(address);
    const ConfigRule *rule = owner ? requiring_rule(plan, facts, owner) : NULL;

    if (!rule)
        return NULL;

    ConfigMatch own = match(plan, facts, address);
    bool comes_first = own.rule && own.rule->section.line <= rule->section.line;
    return comes_first && (!own.doubt || own.rule->encrypt == CONFIG_REQUIRED) ? NULL
                                                                               : g_steal_pointer(&owner);
}

/* By default, Postfix delivers bob%bank.example@our.example to bob@bank.example, so the rule for that address
 * must apply. We cannot know all the domains that the MTA treats as its own, so a route through any domain
 * counts. */
static char *protected_destination(const MilterPlan *plan, Facts *facts, const char *address)
{
    g_autofree char *hop = next_hop(plan->gateway->config, address);

    while (hop) {
        char *owner = protected_owner(plan, facts, hop);

        if (owner)
            return owner;
        if (requiring_rule(plan, facts, hop))
            return g_steal_pointer(&hop);

        char *next = address_next_hop(hop);
        g_free(hop);
        hop = next;
    }
    return protected_owner(plan, facts, address);
}

static bool requires_encryption_anywhere(const Config *config)
{
    for (unsigned i = 0; i < config->rules->len; i++) {
        if (((const ConfigRule *)config->rules->pdata[i])->encrypt == CONFIG_REQUIRED)
            return true;
    }
    return false;
}

static char *ruling_address(const MilterPlan *plan, Facts *facts, const char *address)
{
    char *routed = protected_destination(plan, facts, address);

    return routed ? routed : g_strdup(address);
}

/* At the gate, whether a postponed message is treated as mail to the address that the entry pass saw, such as
 * an alias. That is so if the alias is encrypted for or decrypted for, as it would have been without
 * postponing. Otherwise the stricter of the two rules counts. */
static bool follows_origin(const MilterPlan *plan, Facts *facts, const MilterPath *path,
                           const char *own_address, const char *origin)
{
    if (path->origin_kind == MILTER_ORIGIN_INBOUND || g_str_equal(origin, own_address))
        return true;

    const ConfigRule *own = is_inbound(plan, own_address) ? NULL : match(plan, facts, own_address).rule;
    const ConfigRule *other = match(plan, facts, origin).rule;

    if (!other || !own)
        return other;
    if (path->origin_kind == MILTER_ORIGIN_ADDED)
        return own->encrypt != CONFIG_REQUIRED && other->encrypt != CONFIG_NO;
    if (path->origin_kind == MILTER_ORIGIN_ENCRYPTED && other->encrypt != CONFIG_NO)
        return true;
    return other->encrypt > own->encrypt || (own->encrypt == CONFIG_NO && other->sign > own->sign);
}

/* Sets the address and `inbound`. Returns whether the recipient's own rule requires encryption, although
 * another address rules. */
static bool choose_address(const MilterPlan *plan, Facts *facts, MilterRecipientPlan *recipient)
{
    const MilterPath *path = recipient->path;
    g_autofree char *own = ruling_address(plan, facts, path->address);
    g_autofree char *origin = path->origin ? ruling_address(plan, facts, path->origin) : NULL;
    bool borrows = origin && follows_origin(plan, facts, path, own, origin);
    bool is_stricter = borrows && !g_str_equal(origin, own) && requiring_rule(plan, facts, own);

    recipient->address = borrows ? g_steal_pointer(&origin) : g_steal_pointer(&own);
    recipient->inbound =
        is_inbound(plan, recipient->address) && (!borrows || path->origin_kind == MILTER_ORIGIN_INBOUND);
    return is_stricter;
}

static bool plan_recipient(const MilterPlan *plan, Facts *facts, MilterRecipientPlan *recipient,
                           GError **error)
{
    const MilterMessage *message = plan->message;
    bool must_encrypt = choose_address(plan, facts, recipient);

    recipient->done = recipient->path->done || (recipient->inbound && message->inbound_done);
    if (recipient->done) {
        recipient->inbound = false;
        return true;
    }
    if (!address_is_plain(recipient->path->given) && requires_encryption_anywhere(plan->gateway->config))
        return fail(error, ERROR_MALFORMED, "the recipient %s is not a plain address, so its rule is unknown",
                    recipient->path->given);
    if (recipient->inbound)
        return true;

    ConfigMatch found = match(plan, facts, recipient->address);
    recipient->rule = found.rule;
    recipient->ambiguous_field = found.doubt;
    if (!recipient->rule || (found.sign == CONFIG_NO && recipient->rule->encrypt == CONFIG_NO))
        return true;
    if (!facts->examined && !milter_exemptions_find(plan, &facts->exemptions, error))
        return false;
    facts->examined = true;
    if (message->unsigned_because.cause && !facts->exemptions.unsigned_because.cause)
        facts->exemptions.unsigned_because = message->unsigned_because;
    recipient->resolved = g_hash_table_lookup(plan->gateway->resolved_rules, recipient->rule);
    recipient->signing = milter_exemptions_for_signing(&facts->exemptions, found.sign);
    recipient->encryption = milter_exemptions_for_encryption(
        &facts->exemptions, must_encrypt ? CONFIG_REQUIRED : recipient->rule->encrypt);
    recipient->fallback = must_encrypt ? CONFIG_REFUSE : recipient->rule->without_certificate.kind;
    return true;
}

/* Only an encrypted copy names its recipients, so To and Cc are not read for other mail. */
static void find_bcc_recipients(const MilterPlan *plan)
{
    static const char *const visible_fields[] = {"To", "Cc", "Resent-To", "Resent-Cc"};
    g_autoptr(GHashTable) unseen = g_hash_table_new(g_str_hash, g_str_equal);

    for (unsigned i = 0; i < plan->recipients->len; i++)
        if (milter_plan_recipient(plan, i)->encryption.demand != CONFIG_NO)
            g_hash_table_add(unseen, milter_plan_recipient(plan, i)->address);
    for (size_t i = 0; i < G_N_ELEMENTS(visible_fields) && g_hash_table_size(unseen) > 0; i++) {
        g_auto(GStrv) addresses = smime_addresses_of(plan->message->entity, visible_fields[i]);

        for (char **address = addresses; *address; address++)
            g_hash_table_remove(unseen, *address);
    }
    for (unsigned i = 0; i < plan->recipients->len; i++)
        milter_plan_recipient(plan, i)->bcc =
            g_hash_table_contains(unseen, milter_plan_recipient(plan, i)->address);
}

static char *limit_exceeded(const MilterMessage *message, const Limits *limits)
{
    if (blob_size(message->entity->body) > limits->message_size)
        return g_strdup_printf("the message is larger than %" PRIu64 " bytes (max_message_size)",
                               limits->message_size);
    if (message->recipients->len > limits->recipients)
        return g_strdup_printf("the message has more than %u recipients (max_recipients)",
                               limits->recipients);
    return NULL;
}

MilterPlan *milter_plan_message(const MilterGateway *gateway, const MilterMessage *message, GError **error)
{
    g_autoptr(MilterPlan) plan = milter_plan_new(gateway, message);
    g_auto(Facts) facts = {0};
    g_autofree char *limit = limit_exceeded(message, &gateway->config->limits);

    plan->author =
        message->submitted ? smime_from_signer(message->entity) : smime_from_author(message->entity);
    plan->fetched = milter_lookup_cache_new();
    for (unsigned i = 0; i < plan->recipients->len; i++)
        if (!plan_recipient(plan, &facts, milter_plan_recipient(plan, i), error))
            return NULL;
    find_bcc_recipients(plan);
    if (!milter_choose_keys(plan, error))
        return NULL;
    if (limit)
        milter_plan_exceed_limit(plan, limit);
    return g_steal_pointer(&plan);
}
