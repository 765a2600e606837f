#include "milter/gateway/planner.h"

#include "base/address.h"
#include "milter/gateway/cert_lookup.h"
#include "milter/gateway/exemptions.h"
#include "milter/gateway/key_choice.h"
#include "milter/gateway/rule_choice.h"
#include "milter/gateway/sticky.h"
#include "smime/mime/addresses.h"
#include "smime/mime/from.h"

#include <inttypes.h>

/* What the rules and exemptions need to know about the message. Each fact is looked up once, when it is first
 * needed. */
typedef struct {
    MilterRuleChooser chooser;
    bool examined;
    MilterExemptions exemptions;
    bool *lacks_certificate; /* for each recipient, as an earlier plan has found */
} Facts;

static void facts_clear(Facts *facts)
{
    milter_rule_chooser_clear(&facts->chooser);
    g_free(facts->lacks_certificate);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Facts, facts_clear)

static bool requires_encryption_anywhere(const Config *config)
{
    for (unsigned i = 0; i < config->rules->len; i++) {
        if (config_may_require_encryption(config->rules->pdata[i]))
            return true;
    }
    return false;
}

static bool plan_recipient(const MilterPlan *plan, Facts *facts, MilterRecipientPlan *recipient,
                           GError **error)
{
    const MilterMessage *message = plan->message;
    MilterRuleChoice choice =
        milter_choose_rule(&facts->chooser, recipient->path, facts->lacks_certificate[recipient->index]);

    recipient->address = choice.address;
    if (facts->chooser.failure)
        return fail_with(error, &facts->chooser.failure);
    recipient->done = recipient->path->done || (choice.inbound && message->inbound_done);
    if (recipient->done)
        return true;
    if (!address_is_plain(recipient->path->given) && requires_encryption_anywhere(plan->gateway->config))
        return fail(error, ERROR_MALFORMED, "the recipient %s is not a plain address, so its rule is unknown",
                    recipient->path->given);
    recipient->inbound = choice.inbound;
    recipient->rule = choice.rule;
    recipient->ambiguous_field = choice.doubt;
    recipient->match_has_changed = choice.has_changed;
    recipient->has_rule_of_member = choice.is_for_member;
    recipient->fallback = choice.fallback;
    recipient->may_borrow = choice.may_borrow;
    if (choice.sign == CONFIG_NO && choice.encrypt == CONFIG_NO)
        return true;
    if (!facts->examined && !milter_exemptions_find(plan, &facts->exemptions, error))
        return false;
    facts->examined = true;
    if (message->unsigned_because.cause && !facts->exemptions.unsigned_because.cause)
        facts->exemptions.unsigned_because = message->unsigned_because;
    if (!facts->exemptions.unencrypted_because.cause
        && !milter_sticky_resolve(plan, recipient, &choice.encrypt, error))
        return false;
    recipient->resolved = g_hash_table_lookup(plan->gateway->resolved_rules, recipient->rule);
    recipient->signing = milter_exemptions_for_signing(&facts->exemptions, choice.sign);
    recipient->encryption = milter_exemptions_for_encryption(&facts->exemptions, choice.encrypt);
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

static MilterPlan *make_plan(const MilterGateway *gateway, const MilterMessage *message, Facts *facts,
                             GError **error)
{
    g_autoptr(MilterPlan) plan = milter_plan_new(gateway, message);
    g_autofree char *limit = limit_exceeded(message, &gateway->config->limits);

    plan->author =
        message->submitted ? smime_from_signer(message->entity) : smime_from_author(message->entity);
    plan->fetched = milter_lookup_cache_new();
    for (unsigned i = 0; i < plan->recipients->len; i++)
        if (!plan_recipient(plan, facts, milter_plan_recipient(plan, i), error))
            return NULL;
    find_bcc_recipients(plan);
    if (!milter_choose_keys(plan, error))
        return NULL;
    if (limit)
        milter_plan_exceed_limit(plan, limit);
    return g_steal_pointer(&plan);
}

MilterPlan *milter_plan_message(const MilterGateway *gateway, const MilterMessage *message, GError **error)
{
    g_auto(Facts) facts = {{gateway->people, message},
                           .lacks_certificate = g_new0(bool, message->recipients->len)};
    g_autoptr(MilterPlan) plan = make_plan(gateway, message, &facts, error);
    bool again = false;

    for (unsigned i = 0; plan && i < plan->recipients->len; i++) {
        const MilterRecipientPlan *recipient = milter_plan_recipient(plan, i);

        facts.lacks_certificate[i] = recipient->may_borrow && !recipient->encryption.profile;
        again = again || facts.lacks_certificate[i];
    }
    return again ? make_plan(gateway, message, &facts, error) : g_steal_pointer(&plan);
}
