#include "milter/pass/reprocess.h"

#include "base/address.h"
#include "milter/pass/entry_pass.h"
#include "milter/pass/origins.h"
#include "milter/pass/process.h"
#include "milter/pass/reprocess_answer.h"
#include "milter/pass/route.h"

static void set_action(MilterResult *result, MilterAction action)
{
    for (unsigned i = 0; i < result->outcomes->len; i++)
        ((MilterOutcome *)result->outcomes->pdata[i])->action = action;
}

/* Returns false if the request is refused. */
static bool find_owner(const MilterGateway *gateway, const MilterMessage *request, MilterKeyOwner *owner,
                       MilterResult *result)
{
    g_autoptr(GError) error = NULL;

    if (!milter_reprocess_find_owner(gateway, request, owner, &error))
        milter_result_defer(result, error);
    else if (owner->refusal)
        milter_reprocess_refuse(gateway->config, result, owner->cause, owner->refusal);
    return !result->refusal.code;
}

/* `address` is as the MTA is to get it. */
static void set_envelope(MilterResult *result, const char *address)
{
    char *utf8[] = {(char *)"SMTPUTF8", NULL};

    result->new_envelope = milter_message_new("<>", g_str_is_ascii(address) ? NULL : utf8);
    milter_message_add_recipient(result->new_envelope, address, NULL);
}

static bool stamp_answer(const Config *config, MilterCopy *answer, MilterVerdict verdict, GError **error)
{
    g_autoptr(MilterStamp) stamp = milter_stamp_new(time(NULL));

    stamp->flags = MILTER_STAMP_STAYS_LOCAL;
    stamp->verdict = verdict;
    return milter_stamp_add(stamp, config, answer->entity, error);
}

/* `route` is for the copies, and may be NULL. */
static void answer(const MilterGateway *gateway, const MilterMessage *request, const MilterKeyOwner *owner,
                   MilterOutcome *outcome, const char *route, MilterResult *result)
{
    g_autoptr(GArray) verdicts = milter_reprocess_add_answers(gateway, request, owner, outcome, result);
    g_autoptr(GError) error = NULL;

    if (!verdicts)
        return;
    set_action(result, MILTER_ACTION_REPROCESS);
    result->discard = true;
    for (unsigned i = 0; i < result->copies->len; i++) {
        MilterCopy *copy = result->copies->pdata[i];

        g_ptr_array_add(copy->recipients, result->new_envelope->recipients->pdata[0]);
        if (request->from_mta && gateway->config->gate.host
            && !stamp_answer(gateway->config, copy, g_array_index(verdicts, MilterVerdict, i), &error)) {
            milter_result_defer(result, error);
            return;
        }
        milter_route_add(copy->entity, route);
    }
}

/* The answers that were built have shown that the request is good. The gate builds them again. */
static void leave_to_gate(const MilterGateway *gateway, const MilterMessage *request, MilterResult *result)
{
    g_autoptr(SmimeEntity) header = milter_process_clean(gateway->config, request->entity);
    g_autoptr(MilterStamp) stamp = milter_entry_stamp_new(gateway, request);
    MilterCopy *whole = milter_result_make_whole(result, request, header);
    g_autoptr(GError) error = NULL;

    for (unsigned i = 0; i < result->outcomes->len; i++) {
        MilterOutcome *outcome = result->outcomes->pdata[i];

        g_free(outcome->reason);
        *outcome = (MilterOutcome){outcome->recipient, .action = MILTER_ACTION_POSTPONE};
    }
    result->route = milter_route_to_gate(&gateway->config->gate);
    stamp->flags |= MILTER_STAMP_REPROCESS;
    stamp->content_filter = g_strdup(request->content_filter);
    if (!milter_stamp_add(stamp, gateway->config, whole->entity, &error))
        milter_result_defer(result, error);
}

MilterResult *milter_reprocess(const MilterGateway *gateway, const MilterMessage *message)
{
    if (!milter_reprocess_is_request(gateway, message))
        return NULL;

    MilterResult *result = milter_result_new(message);
    g_auto(MilterKeyOwner) owner = {0};

    result->observed = gateway->config->mode == CONFIG_OBSERVE;
    if (!find_owner(gateway, message, &owner, result))
        return result;
    if (result->observed) {
        milter_result_make_whole(result, message, message->entity);
        set_action(result, MILTER_ACTION_REPROCESS);
    } else if (message->has_lost_routes) {
        milter_result_refuse(
            result, MILTER_CAUSE_CONFIGURATION, 451, "4.3.5",
            "milter_header_checks does not have $sealgate_route; run \"sealgate check --postfix\"");
    } else {
        set_envelope(result, owner.address);
        answer(gateway, message, &owner, result->outcomes->pdata[0], NULL, result);
        if (message->takes_routes && !result->refusal.code)
            leave_to_gate(gateway, message, result);
    }
    return result;
}

static bool is_on_this_site(const Config *config, const MilterPath *recipient)
{
    g_autofree char *hop = address_next_hop(recipient->address);

    return !hop && (config_is_local(config, recipient->address) || milter_route_is_local(recipient->route));
}

/* The one recipient to which the MTA's tables have led the owner's address, or NULL if there are none or
 * several. Recipients that the MTA has added, such as an archive, do not count. */
static const MilterPath *mailbox_of(const MilterMessage *request, const char *owner)
{
    const MilterPath *mailbox = NULL;

    for (unsigned i = 0; i < request->recipients->len; i++) {
        const MilterPath *path = request->recipients->pdata[i];
        g_autofree char *original = milter_origins_original_recipient(path);

        if (!g_str_equal(original, owner))
            continue;
        if (mailbox && !g_str_equal(mailbox->address, path->address))
            return NULL;
        mailbox = path;
    }
    return mailbox;
}

static void answer_at_gate(const MilterGateway *gateway, const MilterArrival *arrival, MilterResult *result)
{
    const MilterMessage *request = &arrival->message;
    g_auto(MilterKeyOwner) owner = {0};

    result->is_for_all = true;
    if (!gateway->config->reprocess_address || arrival->has_expired) {
        milter_result_refuse(
            result, MILTER_CAUSE_CONFIGURATION, 550, "5.7.1",
            "the request to decrypt has waited too long, or that service has been turned off");
        return;
    }
    if (!find_owner(gateway, request, &owner, result))
        return;

    const MilterPath *mailbox = mailbox_of(request, owner.address);
    if (!mailbox || !is_on_this_site(gateway->config, mailbox)) {
        milter_reprocess_refuse(
            gateway->config, result, MILTER_CAUSE_NOT_PERMITTED,
            "your mail goes to several readers or leaves this site, so nothing is decrypted");
        return;
    }
    for (unsigned i = 0; i < result->outcomes->len; i++)
        ((MilterOutcome *)result->outcomes->pdata[i])->repeated = i != mailbox->index;
    set_envelope(result, mailbox->given);
    answer(gateway, request, &owner, result->outcomes->pdata[mailbox->index], arrival->stamp->content_filter,
           result);
}

bool milter_reprocess_at_gate(const MilterGateway *gateway, const MilterArrival *arrival,
                              MilterResult *result)
{
    const GPtrArray *recipients = arrival->message.recipients;

    if (arrival->stamp->flags & MILTER_STAMP_REPROCESS) {
        answer_at_gate(gateway, arrival, result);
        return true;
    }
    for (unsigned i = 0; arrival->stamp->flags & MILTER_STAMP_STAYS_LOCAL && i < recipients->len; i++) {
        if (!is_on_this_site(gateway->config, recipients->pdata[i])) {
            milter_result_refuse(
                result, MILTER_CAUSE_NOT_PERMITTED, 550, "5.7.1",
                "mail that reprocess_address has decrypted is not forwarded to another site");
            return true;
        }
    }
    return false;
}
