#include "milter/pass/dispatch.h"

#include "milter/gateway/forged_fields.h"
#include "milter/pass/origins.h"
#include "milter/pass/own_signature.h"
#include "milter/pass/route.h"
#include "milter/pass/unmet.h"

enum {
    ROUNDS_MAX = 8 /* an ordinary message is re-injected at most four times */
};

typedef struct {
    const Config *config;
    const MilterArrival *arrival;
    const MilterPlan *plan; /* may be NULL with `all_alone` */
    MilterResult *result;
    bool all_alone; /* each recipient must come back alone */
} Gate;

static const MilterPath *first_recipient(const MilterCopy *copy)
{
    return copy->recipients->pdata[0];
}

static MilterOutcome *outcome_of(const Gate *gate, const MilterPath *path)
{
    return gate->result->outcomes->pdata[path->index];
}

/* A relay is included, so that the other recipients do not wait while its listener is down. */
static bool comes_back_alone(const Gate *gate, const MilterPath *path)
{
    MilterAction action = outcome_of(gate, path)->action;

    return gate->all_alone || milter_action_waits_for_gate(action) || action == MILTER_ACTION_RELAY;
}

/* Whether the recipient gets the message as it has arrived, with the gateway's own signature if it has one.
 */
static bool keeps_message(const Gate *gate, const MilterPath *path)
{
    return comes_back_alone(gate, path) || milter_plan_recipient(gate->plan, path->index)->done;
}

static char *copy_key(const MilterPath *path, void *data)
{
    const Gate *gate = data;
    g_autofree char *route = milter_route_shared(path);

    if (comes_back_alone(gate, path))
        return g_strdup_printf("alone %u", path->index);
    return g_strdup_printf("%d %s", keeps_message(gate, path), route ? route : "");
}

static void divide_copies(Gate *gate)
{
    milter_result_divide(gate->result, copy_key, gate);
    for (unsigned i = 0; i < gate->result->copies->len; i++) {
        MilterCopy *copy = gate->result->copies->pdata[i];

        if (keeps_message(gate, first_recipient(copy))) {
            smime_entity_free(copy->entity);
            *copy = (MilterCopy){smime_entity_copy(gate->arrival->message.entity), copy->recipients,
                                 MILTER_COPY_AS_RECEIVED};
        }
    }
}

static bool has_new_body(const Gate *gate, const MilterCopy *copy)
{
    return copy->entity->body != gate->arrival->message.entity->body;
}

/* A copy that is not finished keeps what the next visit needs to finish it. */
static bool stamp_copy(const Gate *gate, MilterCopy *copy, unsigned rounds, GError **error)
{
    const MilterStamp *old = gate->arrival->stamp;
    const MilterPath *first = first_recipient(copy);
    bool unfinished = comes_back_alone(gate, first);
    g_autoptr(MilterStamp) stamp = milter_stamp_new(unfinished ? old->time : time(NULL));
    MilterVerdict verdict = outcome_of(gate, first)->verdict;

    stamp->flags = old->flags
        & (MILTER_STAMP_SUBMITTED | MILTER_STAMP_CHANGED | MILTER_STAMP_ENCRYPTED | MILTER_STAMP_STAYS_LOCAL);
    stamp->flags |= copy->kind < MILTER_COPY_SIGNED ? MILTER_STAMP_ENCRYPTED : 0;
    milter_stamp_set_matches(stamp, g_strdup(old->matches));
    stamp->rounds = rounds;
    stamp->login = g_strdup(old->login);
    stamp->submitter = g_strdup(old->submitter);
    stamp->verdict = !unfinished && verdict != MILTER_VERDICT_UNSET ? verdict : old->verdict;
    if (has_new_body(gate, copy)) {
        milter_own_signature_record(gate->plan, copy, stamp);
    } else {
        stamp->signature = g_strdup(old->signature);
        stamp->flags |= old->flags & MILTER_STAMP_MUST_SIGN;
    }
    if (unfinished) {
        stamp->flags |=
            (old->flags & MILTER_STAMP_POSTPONED) | (gate->arrival->has_entered ? 0 : MILTER_STAMP_UNCHECKED);
        stamp->content_filter = g_strdup(old->content_filter);
        milter_stamp_set_origins(stamp, milter_origins_of_paths(copy->recipients));
    }
    for (unsigned i = 0; !unfinished && i < copy->recipients->len; i++) {
        const MilterPath *path = copy->recipients->pdata[i];

        if (!outcome_of(gate, path)->inbound)
            milter_stamp_set_done(stamp, path->address);
    }
    return milter_stamp_add(stamp, gate->config, copy->entity, error);
}

static bool can_route_back(const Gate *gate)
{
    return gate->arrival->message.takes_routes && gate->config->gate.host;
}

/* The content filter may be what makes the DKIM signatures. But if it changes the message, it would do so for
 * ever. */
static bool needs_filter_for_dkim(const Gate *gate, const MilterCopy *copy)
{
    const MilterArrival *arrival = gate->arrival;

    return copy->as_submitted && arrival->message.is_unchanged
        && smime_entity_count(arrival->message.entity, MILTER_DKIM_FIELD) > arrival->stamp->dkim_signatures;
}

/* Where a copy goes from the re-injection listener. NULL leaves that to the listener's own content filter,
 * and to the MTA. */
static char *route_of_copy(const Gate *gate, const MilterCopy *copy)
{
    const MilterStamp *stamp = gate->arrival->stamp;
    bool needs_filter = stamp->flags & MILTER_STAMP_POSTPONED || copy->kind >= MILTER_COPY_DECRYPTED
        || needs_filter_for_dkim(gate, copy);

    if (!can_route_back(gate))
        return NULL;
    return needs_filter && !comes_back_alone(gate, first_recipient(copy))
        ? g_strdup(stamp->content_filter)
        : milter_route_to_gate(&gate->config->gate);
}

/* A signer puts its field above the older ones. */
static void keep_oldest_dkim_signatures(SmimeEntity *entity, unsigned count)
{
    for (unsigned i = entity->fields->len, seen = 0; i-- > 0;)
        if (smime_field_is_named(entity->fields->pdata[i], MILTER_DKIM_FIELD) && ++seen > count)
            g_ptr_array_remove_index(entity->fields, i);
}

/* Only mail that our own users have submitted may go to `reinject`, because DKIM signs there. So a signature
 * that DKIM has added after the entry pass is dropped. A signature of the old body is always dropped: it is
 * broken, and its hash would tell something about encrypted content. */
static bool reinject_copy(const Gate *gate, MilterCopy *copy, GError **error)
{
    const MilterMessage *message = &gate->arrival->message;
    const MilterStamp *stamp = gate->arrival->stamp;
    bool is_protected = has_new_body(gate, copy) && !outcome_of(gate, first_recipient(copy))->inbound;

    copy->as_submitted = message->submitted && !gate->arrival->has_expired
        && (is_protected || stamp->flags & MILTER_STAMP_POSTPONED);
    if (is_protected || copy->as_submitted)
        keep_oldest_dkim_signatures(copy->entity, is_protected ? 0 : stamp->dkim_signatures);

    g_autofree char *route = route_of_copy(gate, copy);
    if (!stamp_copy(gate, copy, stamp->rounds + 1, error))
        return false;
    milter_route_add(copy->entity, route);
    if (comes_back_alone(gate, first_recipient(copy)))
        outcome_of(gate, first_recipient(copy))->repeated = true;
    return true;
}

static bool reinject_all(const Gate *gate, GError **error)
{
    MilterResult *result = gate->result;

    if (gate->arrival->stamp->rounds >= ROUNDS_MAX) {
        milter_result_refuse(
            result, MILTER_CAUSE_CONFIGURATION, 554, "5.4.6",
            "the message keeps coming back to the gate; a filter or an address mapping behind the "
            "re-injection listener changes it each time");
        return true;
    }
    result->discard = true;
    result->may_send_part = can_route_back(gate);
    result->route = result->may_send_part ? milter_route_to_gate(&gate->config->gate) : NULL;
    for (unsigned i = 0; i < result->copies->len; i++)
        if (!reinject_copy(gate, result->copies->pdata[i], error))
            return false;
    return true;
}

/* local(8) sends mail for aliases and .forward files to the gate again, and that visit needs the stamp. */
static bool let_out(const Gate *gate, MilterCopy *copy, GError **error)
{
    gate->result->route = milter_route_of(copy->recipients);

    bool has_claims =
        gate->arrival->message.submitted || milter_has_own_fields(copy->entity, gate->config->hostname);
    return !has_claims || !milter_route_is_local(gate->result->route) || stamp_copy(gate, copy, 0, error);
}

static bool send_on(Gate *gate, GError **error)
{
    MilterResult *result = gate->result;
    const MilterArrival *arrival = gate->arrival;
    const MilterPath *first = arrival->message.recipients->pdata[0];
    MilterAction action = outcome_of(gate, first)->action;

    /* A hold counts its time from the stamp, so a message without one must get one first. */
    if (arrival->message.recipients->len == 1 && milter_action_waits_for_gate(action)
        && (arrival->had_stamp || action != MILTER_ACTION_HOLD)) {
        milter_unmet_answer(gate->plan, arrival->stamp->time, result);
        return true;
    }
    if (arrival->message.recipients->len == 1 && action == MILTER_ACTION_RELAY)
        return true;
    divide_copies(gate);

    MilterCopy *copy = result->copies->pdata[0];
    if (result->copies->len > 1 || has_new_body(gate, copy) || comes_back_alone(gate, first)
        || arrival->stamp->flags & MILTER_STAMP_POSTPONED)
        return reinject_all(gate, error);
    return let_out(gate, copy, error);
}

/* The MTA can quarantine only the message itself, and not a copy. So it is postponed once more. */
static bool quarantine(const Gate *gate, GError **error)
{
    const MilterMessage *message = &gate->arrival->message;

    if (!can_route_back(gate))
        return let_out(gate, gate->result->copies->pdata[0], error);

    MilterCopy *whole = milter_result_make_whole(gate->result, message, message->entity);
    g_autoptr(MilterStamp) stamp = milter_stamp_new(gate->arrival->stamp->time);

    stamp->flags = MILTER_STAMP_POSTPONED;
    milter_stamp_set_matches(stamp, g_strdup(gate->arrival->stamp->matches));
    gate->result->route = milter_route_to_gate(&gate->config->gate);
    return milter_stamp_add(stamp, gate->config, whole->entity, error);
}

bool milter_dispatch_separately(const Config *config, const MilterArrival *arrival, MilterResult *result,
                                GError **error)
{
    Gate gate = {config, arrival, .result = result, .all_alone = true};

    g_clear_pointer(&result->quarantine, g_free);
    milter_result_make_whole(result, &arrival->message, arrival->message.entity);
    divide_copies(&gate);
    return reinject_all(&gate, error);
}

bool milter_dispatch(const MilterArrival *arrival, const MilterPlan *plan, MilterResult *result,
                     GError **error)
{
    Gate gate = {plan->gateway->config, arrival, plan, result};

    if (!result->quarantine)
        return send_on(&gate, error);
    /* Without routes, a quarantined message does not come back, so all its recipients must be finished. */
    return can_route_back(&gate) || plan->recipients->len == 1
        ? quarantine(&gate, error)
        : milter_dispatch_separately(gate.config, arrival, result, error);
}
