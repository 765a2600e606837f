#include "milter/pass/entry_pass.h"

#include "milter/gateway/matcher.h"
#include "milter/gateway/outbound.h"
#include "milter/pass/origins.h"
#include "milter/pass/own_signature.h"
#include "milter/pass/process.h"
#include "milter/pass/route.h"

MilterStamp *milter_entry_stamp_new(const MilterGateway *gateway, const MilterMessage *message)
{
    MilterStamp *stamp = milter_stamp_new(time(NULL));

    stamp->flags = message->submitted ? MILTER_STAMP_SUBMITTED : 0;
    stamp->login = g_strdup(message->login);
    stamp->submitter = message->submitter ? g_strdup(message->submitter->section.name) : NULL;
    milter_stamp_set_matches(stamp, milter_matcher_record(gateway->people, message));
    return stamp;
}

static void set_postponed(MilterOutcome *outcome)
{
    g_free(outcome->reason);
    *outcome = (MilterOutcome){outcome->recipient, outcome->rule, MILTER_ACTION_POSTPONE,
                               .inbound = outcome->inbound};
}

/* The message may be readable although a rule requires encryption. So it is routed to the gate by force. */
static bool postpone(const MilterPlan *plan, const SmimeEntity *header, MilterResult *result, GError **error)
{
    const Config *config = plan->gateway->config;
    g_autoptr(MilterStamp) stamp = milter_entry_stamp_new(plan->gateway, plan->message);
    MilterCopy *whole = milter_result_make_whole(result, plan->message, header);

    result->route = milter_route_to_gate(&config->gate);
    for (unsigned i = 0; i < result->outcomes->len; i++) {
        MilterOutcome *outcome = result->outcomes->pdata[i];

        if (outcome->action != MILTER_ACTION_QUARANTINE)
            set_postponed(outcome);
    }
    stamp->flags |= MILTER_STAMP_POSTPONED;
    stamp->content_filter = g_strdup(plan->message->content_filter);
    milter_stamp_set_origins(stamp, milter_origins_of_plan(plan));
    return milter_stamp_add(stamp, config, whole->entity, error);
}

/* Replaces what the stamp says about the copy before. */
static bool stamp_copy(const MilterPlan *plan, MilterResult *result, MilterStamp *stamp, MilterCopy *copy,
                       GError **error)
{
    g_array_set_size(stamp->done, 0);
    g_clear_pointer(&stamp->signature, g_free);
    stamp->flags = (stamp->flags & MILTER_STAMP_SUBMITTED)
        | (copy->kind < MILTER_COPY_SIGNED ? MILTER_STAMP_ENCRYPTED : 0);
    for (unsigned i = 0; i < copy->recipients->len; i++) {
        const MilterPath *path = copy->recipients->pdata[i];
        MilterOutcome *outcome = result->outcomes->pdata[path->index];

        if (milter_action_waits_for_gate(outcome->action))
            set_postponed(outcome);
        else if (!outcome->inbound)
            milter_stamp_set_done(stamp, path->address);
        stamp->verdict = outcome->verdict;
    }
    milter_own_signature_record(plan, copy, stamp);
    return milter_stamp_add(stamp, plan->gateway->config, copy->entity, error);
}

static bool stamp_copies(const MilterPlan *plan, MilterResult *result, GError **error)
{
    g_autoptr(MilterStamp) stamp = milter_entry_stamp_new(plan->gateway, plan->message);

    for (unsigned i = 0; i < result->copies->len; i++) {
        MilterCopy *copy = result->copies->pdata[i];

        if (!copy->relay && !stamp_copy(plan, result, stamp, copy, error))
            return false;
    }
    return true;
}

/* Inbound copies are built here even if they are then dropped. Only so can we know how many are needed, and
 * refuse mail that breaks an [inbound] section while its sender is still connected. */
MilterResult *milter_entry_pass(const MilterGateway *gateway, const MilterMessage *message)
{
    if (!gateway->config->gate.host || gateway->config->mode == CONFIG_OBSERVE)
        return milter_gateway_process(gateway, message);

    MilterResult *result = milter_result_new(message);
    g_autoptr(MilterPlan) plan = milter_process_plan(gateway, message, result);
    if (!plan)
        return result;

    g_autoptr(SmimeEntity) header = milter_process_clean(gateway->config, message->entity);
    g_autoptr(GError) error = NULL;

    plan->postponed = message->takes_routes && milter_outbound_needs_gate(plan);
    milter_process_carry_out(plan, header, result);
    if (result->refusal.code)
        return result;

    /* The gate's re-injection listeners do not expand aliases, so they cannot take copies from the entry
     * pass. */
    if (message->has_lost_routes && result->copies->len > 1) {
        milter_result_refuse(result, MILTER_CAUSE_CONFIGURATION, 451, "4.3.5",
                             "the recipients need different copies, but milter_header_checks does not have "
                             "$sealgate_route; run \"sealgate check --postfix\"");
        return result;
    }

    /* A quarantined message is one copy, even if its recipients need several when it is released. */
    bool splits =
        plan->postponed || result->copies->len > 1 || (result->quarantine && message->recipients->len > 1);
    if (splits && message->takes_routes ? postpone(plan, header, result, &error)
                                        : stamp_copies(plan, result, &error))
        return result;
    if (error_is(error, ERROR_LIMIT))
        milter_result_refuse(result, MILTER_CAUSE_LIMIT, 552, "5.5.3", "%s", error->message);
    else
        milter_result_defer(result, error);
    return result;
}
