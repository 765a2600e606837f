#include "milter/pass/unmet.h"

#include "base/text.h"

#include <string.h>

enum {
    REFUSALS_NAMED = 3
};

/* A long refusal is shortened here, so that the help is never cut. */
static void refuse(const MilterPlan *plan, const char *refusal, const char *help, MilterCause cause,
                   MilterResult *result)
{
    g_autofree char *ascii = text_ascii(refusal);
    g_autofree char *ending = help ? g_strconcat("; ", help, NULL) : g_strdup("");
    g_autofree char *shortened = text_shorten(ascii, MILTER_REPLY_MAX - strlen(ending));
    g_autofree char *text = g_strconcat(shortened, ending, NULL);
    g_autofree char *whole = g_strconcat(refusal, ending, NULL);

    milter_result_refuse_privately(result, cause, plan->limit ? 552 : 550, plan->limit ? "5.3.4" : "5.7.1",
                                   text, whole);
}

/* A readable copy for a held or bounced recipient is safe only on its way to the gate. */
static bool has_own_answer(const MilterPlan *plan, const MilterRecipientPlan *recipient)
{
    MilterAction action = milter_recipient_action(recipient);

    if (plan->message->at_gate)
        return true;
    if (action == MILTER_ACTION_RELAY)
        return plan->message->from_mta || plan->observed;
    return action != MILTER_ACTION_REJECT
        && (!milter_action_waits_for_gate(action) || recipient->path->reaches_gate || plan->observed);
}

/* The sender learns of that sooner from a refusal than from a bounce. */
static bool bounces_for_all(const MilterPlan *plan)
{
    for (unsigned i = 0; i < plan->recipients->len; i++)
        if (milter_recipient_action(milter_plan_recipient(plan, i)) != MILTER_ACTION_BOUNCE)
            return false;
    return !plan->message->at_gate;
}

static void explain_outcome(const MilterPlan *plan, const MilterRecipientPlan *recipient,
                            MilterOutcome *outcome)
{
    outcome->cause = milter_recipient_cause(recipient);
    if (milter_recipient_action(recipient) != MILTER_ACTION_REJECT && !has_own_answer(plan, recipient))
        milter_outcome_add_reason(
            outcome,
            plan->message->from_mta ? "without_certificate was not applied, because the MTA is not sure to "
                                      "send this message to the gate; check its settings"
                                    : "without_certificate was not applied, because it needs a mail server");
}

/* The reply names the first few of those recipients, and each of them gets its own cause. */
bool milter_unmet_refuse(const MilterPlan *plan, MilterResult *result)
{
    g_autoptr(GPtrArray) refused = g_ptr_array_new();
    g_autoptr(GString) text = g_string_new(NULL);
    bool all = bounces_for_all(plan);
    const char *help = NULL;

    for (unsigned i = 0; i < plan->recipients->len; i++)
        if (all || !has_own_answer(plan, milter_plan_recipient(plan, i)))
            g_ptr_array_add(refused, milter_plan_recipient(plan, i));
    if (refused->len == 0)
        return false;
    for (unsigned i = 0; i < MIN(refused->len, REFUSALS_NAMED); i++) {
        const MilterRecipientPlan *recipient = refused->pdata[i];
        g_autofree char *refusal = milter_recipient_refusal(recipient);

        g_string_append_printf(text, "%s%s", i > 0 ? "; " : "", refusal);
        help = help ? help : recipient->rule->help;
    }
    if (refused->len > REFUSALS_NAMED)
        g_string_append_printf(text, "; and %u more", refused->len - REFUSALS_NAMED);
    refuse(plan, text->str, help, MILTER_CAUSE_OTHER_RECIPIENT, result);
    for (unsigned i = 0; i < plan->recipients->len; i++)
        if (milter_recipient_is_unmet(milter_plan_recipient(plan, i)))
            explain_outcome(plan, milter_plan_recipient(plan, i), result->outcomes->pdata[i]);
    return true;
}

static const ConfigEndpoint *relay_of(const MilterPlan *plan, const MilterPath *path)
{
    const MilterRecipientPlan *recipient = milter_plan_recipient(plan, path->index);

    return milter_recipient_action(recipient) == MILTER_ACTION_RELAY
        ? &recipient->rule->without_certificate.relay
        : NULL;
}

static char *relay_key(const MilterPath *path, void *plan)
{
    const ConfigEndpoint *relay = relay_of(plan, path);

    return relay ? g_strdup_printf("%s %u", relay->host, relay->port) : g_strdup("");
}

/* The MTA may fail to delete a recipient from the original. A relayed recipient would then get the original,
 * so that must be encrypted or discarded. */
void milter_unmet_separate_relays(const MilterPlan *plan, MilterResult *result)
{
    bool relays = false;

    milter_result_divide(result, relay_key, (void *)plan);
    for (unsigned i = 0; i < result->copies->len; i++) {
        MilterCopy *copy = result->copies->pdata[i];

        copy->relay = relay_of(plan, copy->recipients->pdata[0]);
        relays = relays || copy->relay;
    }
    result->discard = relays && ((const MilterCopy *)result->copies->pdata[0])->kind >= MILTER_COPY_SIGNED;
}

void milter_unmet_answer(const MilterPlan *plan, int64_t since, MilterResult *result)
{
    const MilterRecipientPlan *recipient = milter_plan_recipient(plan, 0);
    MilterOutcome *outcome = result->outcomes->pdata[0];
    MilterCause cause = milter_recipient_cause(recipient);
    bool holds = milter_recipient_action(recipient) == MILTER_ACTION_HOLD;
    int64_t until = since + recipient->rule->without_certificate.hold;
    g_autofree char *refusal = milter_recipient_refusal(recipient);
    g_autofree char *time = text_time(until);
    bool waits = holds && plan->now < until;
    g_autofree char *text = holds ? g_strdup_printf("%s; the message %s for a certificate until %s", refusal,
                                                    waits ? "waits" : "has waited", time)
                                  : g_strdup(refusal);

    refuse(plan, text, recipient->rule->help, cause, result);
    outcome->action = waits ? MILTER_ACTION_HOLD : MILTER_ACTION_BOUNCE;
    if (waits) {
        result->refusal.code = 451;
        result->refusal.status = "4.7.5";
    }
}
