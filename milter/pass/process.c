#include "milter/pass/process.h"

#include "milter/gateway/forged_fields.h"
#include "milter/gateway/outbound.h"
#include "milter/gateway/planner.h"
#include "milter/gateway/subject_tags.h"
#include "milter/inbound/inbound.h"
#include "milter/inbound/requirements.h"

#define REFUSALS_NAMED 3

/* Refuses the message if any recipient's rule cannot be met. The reply names the first few of them, and each
 * of them gets its own cause. */
static bool refuse_unmet(const MilterPlan *plan, MilterResult *result)
{
    g_autoptr(GString) text = g_string_new(NULL);
    unsigned count = 0;

    for (unsigned i = 0; i < plan->recipients->len; i++) {
        g_autofree char *refusal = milter_recipient_refusal(milter_plan_recipient(plan, i));

        if (refusal && count++ < REFUSALS_NAMED)
            g_string_append_printf(text, "%s%s", text->len ? "; " : "", refusal);
    }
    if (count > REFUSALS_NAMED)
        g_string_append_printf(text, "; and %u more", count - REFUSALS_NAMED);
    if (count == 0)
        return false;
    milter_result_refuse(result, MILTER_CAUSE_OTHER_RECIPIENT, plan->limit ? 552 : 550,
                         plan->limit ? "5.3.4" : "5.7.1", "%s", text->str);
    for (unsigned i = 0; i < plan->recipients->len; i++) {
        const MilterRecipientPlan *recipient = milter_plan_recipient(plan, i);
        MilterOutcome *outcome = result->outcomes->pdata[i];

        if (milter_recipient_action(recipient) == MILTER_ACTION_REJECT)
            outcome->cause = milter_recipient_cause(recipient);
    }
    return true;
}

static void describe_outbound(const MilterRecipientPlan *recipient, MilterOutcome *outcome)
{
    const CmsProfile *profile =
        recipient->encryption.profile ? recipient->encryption.profile : recipient->signing.profile;
    g_autoptr(GString) reason = g_string_new(NULL);

    if (recipient->encryption.why_not)
        g_string_append_printf(reason, "not encrypted: %s", recipient->encryption.why_not);
    if (recipient->signing.why_not)
        g_string_append_printf(reason, "%snot signed: %s", reason->len ? "; " : "",
                               recipient->signing.why_not);
    outcome->action = milter_recipient_action(recipient);
    outcome->profile = profile ? profile->name : NULL;
    outcome->cipher = recipient->encryption.profile ? recipient->cipher->name : NULL;
    outcome->cades = milter_recipient_cades_level(recipient);
    outcome->proven_at = recipient->stamped_at;
    outcome->cause = milter_recipient_cause(recipient);
    outcome->downgraded = recipient->encryption.demand == CONFIG_IF_POSSIBLE
        && recipient->encryption.cause == MILTER_CAUSE_CERTIFICATE_REVOKED;
    outcome->reason = reason->len ? g_strdup(reason->str) : NULL;
}

static void add_unchanged_copy(const MilterMessage *message, const SmimeEntity *header, MilterResult *result)
{
    g_autoptr(GHashTable) served = g_hash_table_new(NULL, NULL);
    MilterCopy *unchanged = NULL;

    for (unsigned i = 0; i < result->copies->len; i++) {
        const MilterCopy *copy = result->copies->pdata[i];

        for (unsigned k = 0; k < copy->recipients->len; k++)
            g_hash_table_add(served, copy->recipients->pdata[k]);
    }
    for (unsigned i = 0; i < message->recipients->len; i++) {
        if (g_hash_table_contains(served, message->recipients->pdata[i]))
            continue;
        if (!unchanged) {
            unchanged = milter_result_add_copy(result, smime_entity_copy(header));
            unchanged->kind = MILTER_COPY_AS_RECEIVED;
        }
        g_ptr_array_add(unchanged->recipients, message->recipients->pdata[i]);
    }
}

static int by_kind(const void *first, const void *second)
{
    const MilterCopy *const *a = first, *const *b = second;

    return (int)(*a)->kind - (int)(*b)->kind;
}

static bool carry_out(MilterPlan *plan, MilterResult *result, GError **error)
{
    g_autoptr(SmimeEntity) header =
        milter_without_forged_fields(plan->message->entity, plan->gateway->config->hostname);
    g_autoptr(GError) failure = NULL;

    if (refuse_unmet(plan, result))
        return true;
    milter_tags_remove(plan->gateway->config, header);
    if (!milter_outbound(plan, header, result, &failure)) {
        if (!error_is(failure, ERROR_LIMIT))
            return fail_with(error, &failure);
        milter_plan_exceed_limit(plan, failure->message);
        if (refuse_unmet(plan, result))
            return true;
    }
    for (unsigned i = 0; i < plan->recipients->len; i++)
        describe_outbound(milter_plan_recipient(plan, i), result->outcomes->pdata[i]);
    if (!milter_inbound(plan, header, result, error))
        return false;
    add_unchanged_copy(plan->message, header, result);
    milter_inbound_enforce(plan, header, result);
    g_ptr_array_sort(result->copies, by_kind);
    return true;
}

MilterResult *milter_gateway_process(const MilterGateway *gateway, const MilterMessage *message)
{
    MilterResult *result = milter_result_new(message);
    g_autoptr(GError) error = NULL;
    g_autoptr(MilterPlan) plan = milter_plan_message(gateway, message, &error);

    result->observed = gateway->config->mode == CONFIG_OBSERVE;
    for (unsigned i = 0; plan && i < plan->recipients->len; i++) {
        const ConfigRule *rule = milter_plan_recipient(plan, i)->rule;
        MilterOutcome *outcome = result->outcomes->pdata[i];

        outcome->rule = rule ? rule->section.name : NULL;
        outcome->inbound = milter_plan_recipient(plan, i)->inbound;
    }
    if (plan && carry_out(plan, result, &error))
        return result;
    if (error_is(error, ERROR_MALFORMED))
        milter_result_refuse(result, MILTER_CAUSE_MALFORMED, 554, "5.6.0", "cannot protect the message: %s",
                             error->message);
    else
        milter_result_defer(result, error);
    return result;
}
