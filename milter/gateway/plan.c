#include "milter/gateway/plan.h"

static void recipient_clear(void *data)
{
    MilterRecipientPlan *recipient = data;

    g_free(recipient->address);
    g_free(recipient->signing.why_not);
    g_free(recipient->encryption.why_not);
}

MilterPlan *milter_plan_new(const MilterGateway *gateway, const MilterMessage *message)
{
    MilterPlan *plan = g_new(MilterPlan, 1);

    *plan = (MilterPlan){gateway, message, time(NULL), g_get_monotonic_time(),
                         .recipients = g_array_new(false, false, sizeof(MilterRecipientPlan))};
    plan->issuer_fetches = pki_fetches_new();
    g_array_set_clear_func(plan->recipients, recipient_clear);
    for (unsigned i = 0; i < message->recipients->len; i++)
        g_array_append_vals(plan->recipients,
                            &(MilterRecipientPlan){message->recipients->pdata[i], .index = i}, 1);
    return plan;
}

void milter_plan_free(MilterPlan *plan)
{
    g_free(plan->author);
    g_free(plan->limit);
    g_array_unref(plan->recipients);
    g_clear_pointer(&plan->fetched, g_hash_table_unref);
    pki_fetches_free(plan->issuer_fetches);
    g_free(plan);
}

MilterRecipientPlan *milter_plan_recipient(const MilterPlan *plan, unsigned index)
{
    return &g_array_index(plan->recipients, MilterRecipientPlan, index);
}

bool milter_plan_read_marks(const MilterPlan *plan, GError **error)
{
    return pki_marked_keys_update(plan->gateway->marks, plan->began_at, error);
}

static void withdraw(MilterKeyChoice *choice, const char *why)
{
    if (choice->profile)
        *choice = (MilterKeyChoice){
            .demand = choice->demand, .cause = MILTER_CAUSE_LIMIT, .why_not = g_strdup(why)};
}

void milter_plan_exceed_limit(MilterPlan *plan, const char *limit)
{
    g_free(plan->limit);
    plan->limit = g_strdup(limit);
    for (unsigned i = 0; i < plan->recipients->len; i++) {
        MilterRecipientPlan *recipient = milter_plan_recipient(plan, i);

        /* Also under if-possible: a sender must not be able to turn off encryption by making the mail
         * larger. */
        if (recipient->encryption.profile)
            recipient->encryption.demand = CONFIG_REQUIRED;
        recipient->fallback = CONFIG_REFUSE;
        withdraw(&recipient->signing, limit);
        withdraw(&recipient->encryption, limit);
    }
}

static bool is_unmet(const MilterKeyChoice *choice)
{
    return choice->demand == CONFIG_REQUIRED && !choice->profile;
}

bool milter_recipient_is_unmet(const MilterRecipientPlan *recipient)
{
    return is_unmet(&recipient->signing) || is_unmet(&recipient->encryption);
}

/* A certificate would also show that the recipient reads the sender's national signature. So a recipient who
 * gets nothing without one lacks only the certificate. */
static bool lacks_signature(const MilterRecipientPlan *recipient)
{
    bool needs_only_certificate = recipient->signing.cause == MILTER_CAUSE_UNKNOWN_READER
        && is_unmet(&recipient->encryption) && recipient->fallback != CONFIG_RELAY;

    return is_unmet(&recipient->signing) && !needs_only_certificate;
}

MilterAction milter_recipient_action(const MilterRecipientPlan *recipient)
{
    static const MilterAction fallbacks[] = {[CONFIG_REFUSE] = MILTER_ACTION_REJECT,
                                             [CONFIG_BOUNCE] = MILTER_ACTION_BOUNCE,
                                             [CONFIG_HOLD] = MILTER_ACTION_HOLD,
                                             [CONFIG_RELAY] = MILTER_ACTION_RELAY};

    if (lacks_signature(recipient))
        return MILTER_ACTION_REJECT;
    if (is_unmet(&recipient->encryption))
        return fallbacks[recipient->fallback];
    if (recipient->encryption.profile)
        return recipient->signing.entry ? MILTER_ACTION_SIGN_ENCRYPT : MILTER_ACTION_ENCRYPT;
    return recipient->signing.entry ? MILTER_ACTION_SIGN : MILTER_ACTION_PASS;
}

/* If both are missing, encryption is named, unless without_certificate would have dealt with that. */
static bool fails_for_signature(const MilterRecipientPlan *recipient)
{
    return lacks_signature(recipient)
        && (!is_unmet(&recipient->encryption) || recipient->fallback != CONFIG_REFUSE);
}

MilterCause milter_recipient_cause(const MilterRecipientPlan *recipient)
{
    if (fails_for_signature(recipient))
        return recipient->signing.cause;
    return recipient->encryption.cause ? recipient->encryption.cause : recipient->signing.cause;
}

CmsCadesLevel milter_recipient_cades_level(const MilterRecipientPlan *recipient)
{
    return recipient->signing.entry
        ? MAX(recipient->resolved->cades.level, recipient->signing.profile->least_cades)
        : CMS_CADES_NONE;
}

char *milter_recipient_refusal(const MilterRecipientPlan *recipient)
{
    bool encryption = !fails_for_signature(recipient);

    if (!milter_recipient_is_unmet(recipient))
        return NULL;

    g_autofree char *ambiguity = milter_recipient_ambiguity(recipient);
    return g_strdup_printf(
        "<%s>: rule \"%s\" requires %s%s, but %s%s%s", recipient->path->address,
        recipient->rule->section.name, encryption ? "encryption" : "a signature",
        encryption && recipient->sticky_since ? " because the recipient has had encrypted mail before" : "",
        encryption ? recipient->encryption.why_not : recipient->signing.why_not, ambiguity ? "; " : "",
        ambiguity ? ambiguity : "");
}

char *milter_recipient_ambiguity(const MilterRecipientPlan *recipient)
{
    if (recipient->has_rule_of_member)
        return g_strdup(
            "the address is a list, and the rule is that of a member; write to the members themselves");
    if (recipient->match_has_changed)
        return g_strdup("the message or the policy has changed since the message arrived, so the strictest "
                        "rule that may match was chosen");
    return recipient->ambiguous_field ? g_strdup_printf(
               "the %s field can be read in several ways, so the strictest rule that may match was chosen",
               recipient->ambiguous_field)
                                      : NULL;
}
