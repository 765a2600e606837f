#include "milter/pass/process.h"

#include "milter/gateway/forged_fields.h"
#include "milter/gateway/issuer_lookup.h"
#include "milter/gateway/outbound.h"
#include "milter/gateway/planner.h"
#include "milter/gateway/subject_tags.h"
#include "milter/inbound/inbound.h"
#include "milter/inbound/requirements.h"
#include "milter/partners/encrypted_mail.h"
#include "milter/pass/unmet.h"

static const char *downgrade_of(const MilterKeyChoice *encryption)
{
    if (encryption->demand != CONFIG_IF_POSSIBLE)
        return NULL;
    if (encryption->cause == MILTER_CAUSE_CERTIFICATE_BLOCKED)
        return "blocked";
    return encryption->cause == MILTER_CAUSE_CERTIFICATE_REVOKED ? "revoked" : NULL;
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
    outcome->downgrade = downgrade_of(&recipient->encryption);
    outcome->repeated = recipient->done && !recipient->rule;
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

static bool carry_out(MilterPlan *plan, const SmimeEntity *header, MilterResult *result, GError **error)
{
    g_autoptr(GError) failure = NULL;

    if (milter_unmet_refuse(plan, result))
        return true;
    if (!plan->postponed && !milter_outbound(plan, header, result, &failure)) {
        if (!error_is(failure, ERROR_LIMIT))
            return fail_with(error, &failure);
        milter_plan_exceed_limit(plan, failure->message);
        if (milter_unmet_refuse(plan, result))
            return true;
    }
    for (unsigned i = 0; i < plan->recipients->len; i++)
        describe_outbound(milter_plan_recipient(plan, i), result->outcomes->pdata[i]);
    if (!milter_encrypted_mail_note(plan, result, error) || !milter_inbound(plan, header, result, error))
        return false;
    add_unchanged_copy(plan->message, header, result);
    if (!milter_inbound_enforce(plan, header, result, error))
        return false;
    g_ptr_array_sort(result->copies, by_kind);
    if (!result->refusal.code)
        milter_unmet_separate_relays(plan, result);
    return true;
}

SmimeEntity *milter_process_clean(const Config *config, const SmimeEntity *message)
{
    SmimeEntity *header = milter_without_forged_fields(message, config->hostname);

    milter_tags_remove(config, header);
    return header;
}

void milter_process_fail(MilterResult *result, const GError *error)
{
    if (error_is(error, ERROR_MALFORMED))
        milter_result_refuse(result, MILTER_CAUSE_MALFORMED, 554, "5.6.0", "cannot protect the message: %s",
                             error->message);
    else
        milter_result_defer(result, error);
}

MilterPlan *milter_process_plan(const MilterGateway *gateway, const MilterMessage *message,
                                MilterResult *result)
{
    g_autoptr(GError) error = NULL;
    MilterPlan *plan = milter_plan_message(gateway, message, &error);

    if (!plan) {
        milter_process_fail(result, error);
        return NULL;
    }
    plan->observed = result->observed;
    milter_lookup_keep_issuers(plan);
    for (unsigned i = 0; i < plan->recipients->len; i++) {
        const MilterRecipientPlan *recipient = milter_plan_recipient(plan, i);
        MilterOutcome *outcome = result->outcomes->pdata[i];

        outcome->rule = recipient->rule ? recipient->rule->section.name : NULL;
        outcome->inbound = recipient->inbound;
    }
    return plan;
}

void milter_process_carry_out(MilterPlan *plan, const SmimeEntity *header, MilterResult *result)
{
    g_autoptr(GError) error = NULL;

    if (!carry_out(plan, header, result, &error))
        milter_process_fail(result, error);
}

MilterResult *milter_gateway_process(const MilterGateway *gateway, const MilterMessage *message)
{
    MilterResult *result = milter_result_new(message);

    result->observed = gateway->config->mode == CONFIG_OBSERVE;

    g_autoptr(MilterPlan) plan = milter_process_plan(gateway, message, result);
    g_autoptr(SmimeEntity) header = plan ? milter_process_clean(gateway->config, message->entity) : NULL;

    if (plan)
        milter_process_carry_out(plan, header, result);
    return result;
}
