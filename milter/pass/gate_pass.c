#include "milter/pass/gate_pass.h"

#include "milter/pass/arrival.h"
#include "milter/pass/dispatch.h"
#include "milter/pass/own_signature.h"
#include "milter/pass/process.h"
#include "milter/pass/reprocess.h"

static bool is_done_for_all(const MilterMessage *message)
{
    for (unsigned i = 0; i < message->recipients->len; i++)
        if (!((const MilterPath *)message->recipients->pdata[i])->done)
            return false;
    return true;
}

/* Plans for the message without the gateway's own signature, so that each recipient can get another one. */
static MilterPlan *plan_message(const MilterGateway *gateway, const MilterArrival *arrival,
                                MilterMessage *bare, MilterResult *result)
{
    const char *signature = is_done_for_all(&arrival->message) ? NULL : arrival->stamp->signature;
    g_autoptr(GError) error = NULL;

    bare->must_sign = signature && arrival->stamp->flags & MILTER_STAMP_MUST_SIGN;
    bare->entity = signature
        ? milter_own_signature_remove(arrival->message.entity, &gateway->config->limits, &error)
        : smime_entity_copy(arrival->message.entity);
    if (!bare->entity) {
        milter_process_fail(result, error);
        return NULL;
    }

    MilterPlan *plan = milter_process_plan(gateway, bare, result);
    for (unsigned i = 0; plan && signature && i < plan->recipients->len; i++) {
        MilterRecipientPlan *recipient = milter_plan_recipient(plan, i);

        if (!recipient->done && !recipient->encryption.profile
            && recipient->encryption.demand != CONFIG_REQUIRED
            && milter_own_signature_suits(recipient, signature))
            recipient->done = true;
    }
    return plan;
}

/* Adds to an outcome what the stamp knows, and the engine does not. */
static void complete_outcome(const MilterArrival *arrival, const MilterRecipientPlan *recipient,
                             MilterOutcome *outcome)
{
    bool is_ours =
        arrival->stamp->flags & MILTER_STAMP_ENCRYPTED && outcome->cause == MILTER_CAUSE_ALREADY_ENCRYPTED;

    if (is_ours) {
        g_free(outcome->reason);
        outcome->reason = g_strdup(
            "sealgate has already encrypted the message, for the address that led to this recipient");
    }
    if (milter_stamp_is_full(arrival->stamp) && (recipient->done || outcome->action == MILTER_ACTION_PASS))
        outcome->repeated = true;
    if (arrival->remark) {
        g_autofree char *remark = g_strconcat("the verdict was withdrawn: ", arrival->remark, NULL);

        outcome->repeated = false;
        outcome->cause = outcome->cause ? outcome->cause : MILTER_CAUSE_CHANGED_AFTER_ENTRY;
        milter_outcome_add_reason(outcome, remark);
    }
}

static void process(const MilterGateway *gateway, const MilterArrival *arrival, MilterResult *result)
{
    MilterMessage bare = arrival->message;
    g_autoptr(MilterPlan) plan = plan_message(gateway, arrival, &bare, result);
    g_autoptr(SmimeEntity) bare_entity = bare.entity;
    g_autoptr(GError) error = NULL;

    if (!plan)
        return;
    milter_process_carry_out(plan, bare_entity, result);
    if (arrival->observed || result->refusal.code)
        return;
    if (!milter_dispatch(arrival, plan, result, &error))
        milter_process_fail(result, error);
    for (unsigned i = 0; !result->refusal.code && i < plan->recipients->len; i++)
        complete_outcome(arrival, milter_plan_recipient(plan, i), result->outcomes->pdata[i]);
}

MilterResult *milter_gate_pass(const MilterGateway *gateway, MilterMessage *message)
{
    g_auto(MilterArrival) arrival;
    g_autoptr(GError) error = NULL;
    bool is_read = milter_arrival_read(gateway, message, time(NULL), &arrival, &error);
    MilterResult *result = milter_result_new(&arrival.message);

    result->observed = arrival.observed;
    if (!is_read)
        milter_process_fail(result, error);
    else if (!milter_reprocess_at_gate(gateway, &arrival, result))
        process(gateway, &arrival, result);
    return result;
}

MilterResult *milter_gate_pass_separately(const MilterGateway *gateway, MilterMessage *message)
{
    g_auto(MilterArrival) arrival;
    g_autoptr(GError) error = NULL;
    MilterResult *result = milter_result_new(message);

    if (!milter_arrival_read(gateway, message, time(NULL), &arrival, &error)
        || !milter_dispatch_separately(gateway->config, &arrival, result, &error))
        milter_process_fail(result, error);
    return result;
}
