/* libmilter may run each callback of a connection in a different thread, so all state is in the connection's
 * Session. No recipient is refused before the end of the message: if a milter does that, Postfix leaves mail
 * from sendmail(1) stuck.
 *
 * A message is collected in the same way in enforce mode and in observe mode, and a problem is reported only
 * at its end. The policy that is current at that moment decides everything, so a reload cannot split one
 * message between the two modes. */
#include "milter/mta/callbacks.h"

#include "base/spool.h"
#include "base/text.h"
#include "base/warning.h"
#include "milter/gateway/submitter.h"
#include "milter/monitor/log.h"
#include "milter/monitor/observer.h"
#include "milter/mta/deliver.h"
#include "milter/mta/header_edits.h"
#include "milter/mta/in_flight.h"
#include "milter/mta/keepalive.h"
#include "milter/mta/listener.h"
#include "milter/mta/macros.h"
#include "milter/mta/memory_limit.h"

#include <netdb.h>
#include <string.h>

#define NEEDED_ACTIONS (SMFIF_ADDHDRS | SMFIF_CHGHDRS | SMFIF_CHGBODY | SMFIF_DELRCPT)
#define WANTED_ACTIONS (NEEDED_ACTIONS | SMFIF_ADDRCPT | SMFIF_CHGFROM | SMFIF_QUARANTINE | SMFIF_SETSYMLIST)

#define STOPPING "the S/MIME gateway is shutting down"
#define PROTOCOL_ERROR "the MTA has broken the milter protocol"
#define CANNOT_MODIFY "the MTA does not let a milter change messages; in Postfix, set milter_protocol = 6"

enum {
    HEADER_MAX = 4 << 20,
    FIELD_OVERHEAD = 64, /* added for each field, which also limits the number of tiny fields */
    ITEM_MEMORY = 256,   /* memory for a field or recipient, besides up to two copies of its text */
};

typedef struct {
    unsigned long actions, steps; /* as negotiated */
    bool cannot_modify;           /* the MTA does not allow the actions that we need */
    char *client;
    MilterStage stage;

    /* The message in progress. */
    MilterMessage *message;
    Sink *body;
    size_t header_size, body_memory;
    uint64_t memory;    /* see milter_memory_reserve() */
    bool out_of_memory; /* we dropped its content, and keep one recipient for the log */
} Session;

static MilterRefresh files;

static void drop_message(Session *session)
{
    g_clear_pointer(&session->message, milter_message_free);
    g_clear_pointer(&session->body, sink_free);
    session->header_size = session->body_memory = 0;
    session->out_of_memory = false;
    milter_memory_release(&session->memory);
}

/* Reserves `size` more bytes for the message. If they are not available, it frees the message's content so
 * that other messages can finish. The message is deferred at its end. */
static bool reserve_memory(Session *session, size_t size)
{
    if (!session->out_of_memory && !milter_memory_reserve(&session->memory, size)) {
        session->out_of_memory = true;
        g_clear_pointer(&session->body, sink_free);
        g_ptr_array_set_size(session->message->entity->fields, 0);
        milter_memory_release(&session->memory);
    }
    return !session->out_of_memory;
}

static sfsistat on_abort(SMFICTX *context)
{
    Session *session = smfi_getpriv(context);

    if (session) {
        drop_message(session);
        milter_in_flight_set_idle(&session->stage);
    }
    return SMFIS_CONTINUE;
}

static sfsistat on_close(SMFICTX *context)
{
    Session *session = smfi_getpriv(context);

    on_abort(context);
    if (session)
        g_free(session->client);
    g_free(session);
    smfi_setpriv(context, NULL);
    return SMFIS_CONTINUE;
}

static sfsistat on_negotiate(SMFICTX *context, unsigned long actions, unsigned long steps,
                             G_GNUC_UNUSED unsigned long offer2, G_GNUC_UNUSED unsigned long offer3,
                             unsigned long *our_actions, unsigned long *our_steps, unsigned long *ours2,
                             unsigned long *ours3)
{
    /* We ask for steps without a reply only on a Unix socket. Over TCP, delayed acknowledgements make them
     * slower. MAIL always gets a reply, so that a gateway that is stopping can refuse before the message is
     * sent. */
    unsigned long wanted = SMFIP_HDR_LEADSPC | SMFIP_NOHELO | SMFIP_NODATA | SMFIP_NOUNKNOWN | SMFIP_NOEOH
        | (milter_listener_is_unix() ? SMFIP_NR_CONN | SMFIP_NR_RCPT | SMFIP_NR_HDR | SMFIP_NR_BODY : 0);
    bool cannot_modify = (actions & NEEDED_ACTIONS) != NEEDED_ACTIONS
        || (actions & SMFIF_SETSYMLIST && !milter_macros_request(context));

    if (cannot_modify && !milter_in_flight_is_observe_mode()) {
        warning_report(CANNOT_MODIFY);
        return SMFIS_REJECT;
    }
    on_close(context);
    Session *session = g_new0(Session, 1);
    *our_actions = session->actions = actions & WANTED_ACTIONS;
    *our_steps = session->steps = steps & wanted;
    session->cannot_modify = cannot_modify;
    *ours2 = *ours3 = 0;
    smfi_setpriv(context, session);
    return SMFIS_CONTINUE;
}

/* The answer for a message that we cannot process at all: defer it, or in observe mode let it pass. At the
 * gate it cannot pass, as it would have no route. */
static sfsistat fail_message(SMFICTX *context, const char *why)
{
    if (!milter_in_flight_is_observe_mode() || milter_macros_is_gate(context, NULL))
        return SMFIS_TEMPFAIL;
    warning_report("mode = observe: a message passes without being checked, and would be deferred: %s", why);
    return SMFIS_ACCEPT;
}

static sfsistat continue_status(SMFICTX *context, const Session *session, unsigned long without_reply)
{
    if (!session)
        return fail_message(context, PROTOCOL_ERROR);
    return session->steps & without_reply ? SMFIS_NOREPLY : SMFIS_CONTINUE;
}

static sfsistat on_connect(SMFICTX *context, G_GNUC_UNUSED char *name, struct sockaddr *address)
{
    Session *session = smfi_getpriv(context);
    const char *client = milter_macro(context, "{client_addr}");
    char host[NI_MAXHOST];

    if (!session)
        return fail_message(context, PROTOCOL_ERROR);
    if (!client && address && (address->sa_family == AF_INET || address->sa_family == AF_INET6)) {
        socklen_t size =
            address->sa_family == AF_INET ? sizeof(struct sockaddr_in) : sizeof(struct sockaddr_in6);

        client = getnameinfo(address, size, host, sizeof host, NULL, 0, NI_NUMERICHOST) == 0 ? host : NULL;
    }
    g_free(session->client);
    session->client = g_strdup(client);
    return continue_status(context, session, SMFIP_NR_CONN);
}

static sfsistat on_sender(SMFICTX *context, char **arguments)
{
    Session *session = smfi_getpriv(context);

    if (!session)
        return fail_message(context, PROTOCOL_ERROR);
    drop_message(session);
    if (!milter_in_flight_begin_message(&session->stage)) {
        smfi_setreply(context, (char *)"451", (char *)"4.3.2", (char *)STOPPING);
        return fail_message(context, STOPPING);
    }
    session->body = spool_new();
    session->message =
        milter_message_new(arguments[0] ? arguments[0] : "", arguments[0] ? arguments + 1 : NULL);
    milter_macros_read_sender(context, session->message);
    return SMFIS_CONTINUE;
}

/* NULL unless a message is in progress. */
static Session *session_in_message(SMFICTX *context)
{
    Session *session = smfi_getpriv(context);

    return session && session->message ? session : NULL;
}

static size_t memory_of_path(char **arguments)
{
    size_t size = ITEM_MEMORY;

    for (; *arguments; arguments++)
        size += 2 * strlen(*arguments);
    return size;
}

static sfsistat on_recipient(SMFICTX *context, char **arguments)
{
    Session *session = session_in_message(context);

    if (!session)
        return continue_status(context, smfi_getpriv(context), SMFIP_NR_RCPT);
    /* The MTA may not expect a reply to this step. Dropping the message makes it fail at its end instead. */
    if (!arguments[0])
        drop_message(session);
    else if (reserve_memory(session, memory_of_path(arguments)) || session->message->recipients->len == 0)
        milter_macros_read_recipient(
            context, milter_message_add_recipient(session->message, arguments[0], arguments + 1));
    return continue_status(context, session, SMFIP_NR_RCPT);
}

static sfsistat on_field(SMFICTX *context, char *name, char *value)
{
    Session *session = session_in_message(context);

    if (!session)
        return continue_status(context, smfi_getpriv(context), SMFIP_NR_HDR);
    if (session->header_size <= HEADER_MAX) {
        g_autofree char *exact = g_strconcat(session->steps & SMFIP_HDR_LEADSPC ? "" : " ", value, NULL);
        size_t size = strlen(name) + strlen(exact) + FIELD_OVERHEAD;

        session->header_size += size;
        if (reserve_memory(session, ITEM_MEMORY + 2 * size))
            smime_entity_add(session->message->entity, name, exact);
    }
    return continue_status(context, session, SMFIP_NR_HDR);
}

static sfsistat on_body(SMFICTX *context, unsigned char *data, size_t size)
{
    Session *session = session_in_message(context);

    if (!session)
        return continue_status(context, smfi_getpriv(context), SMFIP_NR_BODY);

    /* Count only the spool's own memory. The rest of the body is in the shared pool or in a file. */
    size_t own = MIN(size, SPOOL_ALWAYS_IN_MEMORY - session->body_memory);

    session->body_memory += own;
    if (reserve_memory(session, own))
        sink_write(session->body, data, size);
    return continue_status(context, session, SMFIP_NR_BODY);
}

static MilterResult *refused(const Session *session, MilterCause cause, unsigned code, const char *status,
                             const char *text)
{
    MilterResult *result = milter_result_new(session->message);

    milter_result_refuse(result, cause, code, status, "%s", text);
    return result;
}

/* Completes the message, and returns NULL. If it cannot be processed, returns the refusal. */
static MilterResult *complete_message(const Session *session)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(Blob) body = session->body ? spool_finish(session->body, &error) : NULL;

    if (session->cannot_modify)
        return refused(session, MILTER_CAUSE_CONFIGURATION, 451, "4.3.5", CANNOT_MODIFY);
    if (session->out_of_memory)
        return refused(session, MILTER_CAUSE_OUT_OF_MEMORY, 451, "4.3.1",
                       "the S/MIME gateway is short of memory");
    if (!body) {
        MilterResult *result = milter_result_new(session->message);

        milter_result_defer(result, error);
        return result;
    }
    /* We cannot let the message pass, because the fields that we have not read may include a forged
     * verdict. */
    if (session->header_size > HEADER_MAX)
        return refused(session, MILTER_CAUSE_LIMIT, 552, "5.3.4", "the message's header is too large");
    smime_entity_set_body(session->message->entity, body);
    return NULL;
}

static MilterResult *decide(SMFICTX *context, const Session *session, const MilterGateway *gateway)
{
    MilterMessage *message = session->message;
    bool is_sendmail = milter_macros_is_sendmail(context);
    const MilterConnection connection = {
        .context = context,
        .leading_space = session->steps & SMFIP_HDR_LEADSPC,
        .changes_sender = session->actions & SMFIF_CHGFROM,
        .takes_body_type = is_sendmail, /* in smfi_chgfrom(), Postfix accepts only RET and ENVID */
        .counts_deleted_fields = is_sendmail,
    };

    milter_macros_read_gate(context, gateway ? gateway->config : NULL, message);

    MilterResult *refusal =
        gateway ? complete_message(session) : refused(session, MILTER_CAUSE_STOPPING, 451, "4.3.2", STOPPING);
    if (!gateway || refusal) {
        bool observing =
            gateway ? gateway->config->mode == CONFIG_OBSERVE : milter_in_flight_is_observe_mode();

        refusal->observed = observing && !message->at_gate;
        return refusal;
    }
    milter_submitter_identify(gateway->config, session->client, message);
    message->reinjected_header_limit = is_sendmail ? MILTER_SENDMAIL_HEADER_MAX : 0;
    return milter_deliver(&connection, gateway, message);
}

static sfsistat set_reply(SMFICTX *context, const MilterRefusal *refusal)
{
    if (!refusal->code)
        return SMFIS_CONTINUE;
    g_autofree char *code = g_strdup_printf("%u", refusal->code);
    g_autofree char *shortened = text_shorten(refusal->text, MILTER_REPLY_MAX);
    g_autoptr(GString) text = g_string_new(shortened);

    /* Both MTAs treat the text as a format string, so % must be doubled. If libmilter rejects the text, the
     * MTA sends its own default text. */
    g_string_replace(text, "%", "%%", 0);
    smfi_setreply(context, code, (char *)refusal->status, text->str);
    return refusal->code >= 500 ? SMFIS_REJECT : SMFIS_TEMPFAIL;
}

static void wait_for_changed_files(SMFICTX *context)
{
    if (!files.is_due())
        return;

    MilterKeepalive *keepalive = milter_keepalive_start(context, NULL);
    files.wait();
    g_clear_pointer(&keepalive, milter_keepalive_stop);
}

static sfsistat on_end(SMFICTX *context)
{
    Session *session = session_in_message(context);
    int64_t started = g_get_monotonic_time();

    if (!session)
        return fail_message(context, PROTOCOL_ERROR);
    wait_for_changed_files(context);
    MilterGateway *gateway = milter_in_flight_begin_processing(&session->stage);
    MilterResult *result = decide(context, session, gateway);
    sfsistat status = result->discard ? SMFIS_DISCARD
        : result->observed            ? SMFIS_CONTINUE
                                      : set_reply(context, &result->refusal);

    milter_observer_notify(&(MilterFinishedMessage){milter_macro(context, "i"), session->message, result,
                                                    g_get_monotonic_time() - started});
    milter_result_free(result);
    drop_message(session);
    milter_in_flight_end_processing(&session->stage, gateway);
    return status;
}

bool milter_callbacks_register(MilterRefresh refresh, GError **error)
{
    const struct smfiDesc description = {
        .xxfi_name = (char *)"sealgate",
        .xxfi_version = SMFI_VERSION,
        .xxfi_flags = NEEDED_ACTIONS,
        .xxfi_negotiate = on_negotiate,
        .xxfi_connect = on_connect,
        .xxfi_envfrom = on_sender,
        .xxfi_envrcpt = on_recipient,
        .xxfi_header = on_field,
        .xxfi_body = on_body,
        .xxfi_eom = on_end,
        .xxfi_abort = on_abort,
        .xxfi_close = on_close,
    };

    files = refresh;
    return smfi_register(description) == MI_SUCCESS
        || fail(error, ERROR_SYSTEM, "libmilter is not the version that sealgate was built for");
}
