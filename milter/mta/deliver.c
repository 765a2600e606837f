#include "milter/mta/deliver.h"

#include "milter/gateway/forged_fields.h"
#include "milter/gateway/subject_tags.h"
#include "milter/mta/envelope.h"
#include "milter/mta/header_edits.h"
#include "milter/mta/keepalive.h"
#include "milter/mta/reinject.h"
#include "milter/mta/size_limit.h"
#include "milter/partners/encrypted_mail.h"
#include "milter/pass/gate_pass.h"
#include "milter/pass/observing.h"
#include "milter/pass/route.h"

static bool check_sent(int status, const char *what, GError **error)
{
    return status == MI_SUCCESS || fail(error, ERROR_SYSTEM, "cannot send %s to the MTA", what);
}

static bool has_address(const MilterCopy *copy, const char *address)
{
    for (unsigned i = 0; i < copy->recipients->len; i++)
        if (g_str_equal(((const MilterPath *)copy->recipients->pdata[i])->address, address))
            return true;
    return false;
}

/* smfi_delrcpt() succeeds even if the MTA finds no such recipient. That recipient would then get the original
 * message, which is why the original is the most protected copy. */
static bool delete_other_recipients(const MilterConnection *connection, const GPtrArray *copies,
                                    GError **error)
{
    for (unsigned i = 1; i < copies->len; i++) {
        const MilterCopy *copy = copies->pdata[i];

        for (unsigned j = 0; j < copy->recipients->len; j++) {
            const MilterPath *path = copy->recipients->pdata[j];
            g_autofree char *address = milter_envelope_address(path);

            /* At the gate, two aliases can lead to one address. Deleting it would delete both. */
            if (!has_address(copies->pdata[0], path->address)
                && !check_sent(smfi_delrcpt(connection->context, address), "the removal of a recipient",
                               error))
                return false;
        }
    }
    return true;
}

static bool replace_recipients(const MilterConnection *connection, const MilterMessage *message,
                               const MilterMessage *envelope, GError **error)
{
    g_autofree char *added = milter_envelope_address(envelope->recipients->pdata[0]);

    for (unsigned i = 0; i < message->recipients->len; i++) {
        g_autofree char *address = milter_envelope_address(message->recipients->pdata[i]);

        if (!check_sent(smfi_delrcpt(connection->context, address), "the removal of a recipient", error))
            return false;
    }
    return check_sent(smfi_addrcpt(connection->context, added), "a new recipient", error);
}

static int send_edit(const MilterConnection *connection, const MilterEdit *edit)
{
    char *name = (char *)edit->name;

    if (edit->kind == MILTER_EDIT_DELETE)
        return smfi_chgheader(connection->context, name, edit->index, NULL);
    char *value = edit->value + (!connection->leading_space && edit->value[0] == ' ');
    return edit->kind == MILTER_EDIT_ADD ? smfi_addheader(connection->context, name, value)
                                         : smfi_insheader(connection->context, edit->index, name, value);
}

static bool edit_header(const MilterConnection *connection, const GArray *edits, GError **error)
{
    for (unsigned i = 0; i < edits->len; i++) {
        if (!check_sent(send_edit(connection, &g_array_index(edits, MilterEdit, i)), "a change to the header",
                        error))
            return false;
    }
    return true;
}

static bool is_declared_8bit(const MilterPath *sender)
{
    for (char **parameter = sender->parameters; *parameter; parameter++) {
        if (g_ascii_strcasecmp(*parameter, "BODY=8BITMIME") == 0)
            return true;
    }
    return false;
}

/* Changes the parameters of MAIL after decryption, for two reasons. Decryption can turn 7-bit mail into 8-bit
 * mail, which Sendmail would relay without declaring it. And a bounce must not return the decrypted body to
 * the sender. */
static bool change_parameters(const MilterConnection *connection, const MilterPath *sender,
                              const MilterCopy *copy, GError **error)
{
    bool declared = is_declared_8bit(sender), is_8bit = declared;
    bool header_only = milter_envelope_needs_ret_hdrs(copy);

    if (!connection->changes_sender)
        return true;
    if (connection->takes_body_type && !declared
        && !milter_envelope_is_8bit(copy->entity->body, &is_8bit, error))
        return false;
    if (is_8bit == declared && !header_only)
        return true;
    unsigned extensions = !connection->takes_body_type ? MILTER_DSN
        : is_8bit                                      ? ~0U
                                                       : ~(unsigned)MILTER_8BITMIME;
    g_autofree char *address = milter_envelope_address(sender);
    g_autofree char *parameters = milter_envelope_parameters(sender, extensions, header_only);
    return check_sent(smfi_chgfrom(connection->context, address, g_strchug(parameters)),
                      "the parameters of MAIL", error);
}

/* Postfix allows no other request between the pieces of the body. An empty body needs one call too. */
static bool replace_body(const MilterConnection *connection, const Blob *body, GError **error)
{
    g_auto(BlobCursor) cursor = BLOB_CURSOR(body);

    do {
        const uint8_t *data;
        size_t size;

        if (!blob_cursor_peek(&cursor, MILTER_CHUNK_SIZE, &data, &size, error))
            return false;
        size = MIN(size, MILTER_CHUNK_SIZE);
        if (!check_sent(smfi_replacebody(connection->context, (uint8_t *)data, size), "the new body", error))
            return false;
        cursor.offset += size;
    } while (cursor.offset < blob_size(body));
    return true;
}

/* Postfix acts on the field when it is added, so it can be deleted again at once. */
static bool set_route(const MilterConnection *connection, const char *route, GError **error)
{
    g_autofree char *value = g_strconcat(connection->leading_space ? " " : "", route, NULL);

    return check_sent(smfi_insheader(connection->context, 0, (char *)MILTER_ROUTE_FIELD, value), "the route",
                      error)
        && check_sent(smfi_chgheader(connection->context, (char *)MILTER_ROUTE_FIELD, 1, NULL), "the route",
                      error);
}

static bool change_original(const MilterConnection *connection, const MilterMessage *message,
                            const MilterResult *result, const GArray *edits, GError **error)
{
    const MilterCopy *first = result->copies->pdata[0];
    const Blob *body = first->entity->body;

    return delete_other_recipients(connection, result->copies, error)
        && (!result->new_envelope || replace_recipients(connection, message, result->new_envelope, error))
        && edit_header(connection, edits, error)
        && (!result->route || set_route(connection, result->route, error))
        && (!result->quarantine
            || check_sent(smfi_quarantine(connection->context, result->quarantine),
                          "the request for quarantine", error))
        && (body == message->entity->body
            || (change_parameters(connection, message->sender, first, error)
                && replace_body(connection, body, error)));
}

/* The header edits for the original message. Returns NULL if the result is a refusal, or if planning the
 * edits fails and makes it one. */
static GArray *plan_edits(const MilterConnection *connection, const MilterMessage *message,
                          MilterResult *result)
{
    g_autoptr(GError) error = NULL;

    if (!result->refusal.code && result->copies->len == 0)
        milter_result_refuse(result, MILTER_CAUSE_SYSTEM_ERROR, 451, "4.3.0",
                             "the gateway made no copy of the message");
    if (result->refusal.code)
        return NULL;
    if (result->discard)
        return g_array_new(false, false, sizeof(MilterEdit));

    const MilterCopy *first = result->copies->pdata[0];
    /* An earlier DKIM filter may have deleted some forged fields with these names, and left the others to
     * us. */
    static const char *const forgeable[] = {MILTER_VERDICT_FIELD, MILTER_TAGGED_FIELD, NULL};
    const char *const *shifted = connection->counts_deleted_fields ? forgeable : NULL;
    GArray *edits = milter_edits_plan(message->entity, first->entity, shifted, &error);
    if (!edits)
        milter_result_refuse(result, MILTER_CAUSE_TOO_LARGE, 552, "5.3.4", "%s", error->message);
    return edits;
}

/* Sends the copies that go by SMTP. Returns the header edits for the original, or NULL if the message is
 * refused. */
static GArray *send_copies(const MilterConnection *connection, const Config *config,
                           const MilterMessage *message, MilterResult *result, MilterKeepalive *keepalive)
{
    g_autoptr(GArray) edits = plan_edits(connection, message, result);

    if (edits)
        milter_reinject(config, result->new_envelope ? result->new_envelope : message, result,
                        milter_keepalive_ping, keepalive);
    return result->refusal.code ? NULL : g_steal_pointer(&edits);
}

/* At the gate the sender has gone. A refusal would bounce all recipients, or make them all wait, although its
 * cause may concern only one. Returns the cause, or MILTER_CAUSE_NONE if there is no such refusal. */
static MilterCause cause_for_several(const MilterMessage *message, const MilterResult *result)
{
    if (!message->at_gate || result->observed || !result->refusal.code || result->is_for_all
        || message->recipients->len < 2)
        return MILTER_CAUSE_NONE;
    for (unsigned i = 0; i < result->outcomes->len; i++)
        if (((const MilterOutcome *)result->outcomes->pdata[i])->delivered)
            return MILTER_CAUSE_NONE;
    return ((const MilterOutcome *)result->outcomes->pdata[0])->cause;
}

static bool must_separate(const MilterMessage *message, const MilterResult *result)
{
    switch (cause_for_several(message, result)) {
    case MILTER_CAUSE_NONE:
    case MILTER_CAUSE_SPOOL_UNAVAILABLE:
    case MILTER_CAUSE_SYSTEM_ERROR:
        return false;
    case MILTER_CAUSE_REINJECT_FAILED:
        return result->refusal.code >= 500;
    default:
        return true;
    }
}

/* If the result cannot be sent in part, a listener that refuses one recipient's unchanged copy would still
 * bounce all. */
static void wait_for_listener(const MilterMessage *message, MilterResult *result)
{
    if (result->may_send_part || cause_for_several(message, result) != MILTER_CAUSE_REINJECT_FAILED)
        return;

    g_autofree char *text = g_strdup(result->refusal.text), *detail = g_strdup(result->refusal.detail);
    milter_result_refuse_privately(result, MILTER_CAUSE_REINJECT_FAILED, 451, "4.4.0", text, detail);
}

MilterResult *milter_deliver(const MilterConnection *connection, const MilterGateway *gateway,
                             MilterMessage *message)
{
    g_autoptr(GError) error = NULL;
    MilterKeepalive *keepalive = milter_keepalive_start(connection->context, &error);

    if (!keepalive) {
        MilterResult *refused = milter_result_new(message);

        refused->observed = gateway->config->mode == CONFIG_OBSERVE && !message->at_gate;
        milter_result_defer(refused, error);
        return refused;
    }

    g_autoptr(MilterResult) result = milter_process_within_limit(gateway, message);
    g_autoptr(GPtrArray) claimed = milter_encrypted_mail_claim(gateway, result);
    g_autoptr(MilterResult) real = result->observed ? milter_observing_result(gateway, message) : NULL;
    g_autoptr(GArray) edits =
        send_copies(connection, gateway->config, message, real ? real : result, keepalive);

    if (must_separate(message, result)) {
        milter_result_free(result);
        result = milter_gate_pass_separately(gateway, message);
        edits = send_copies(connection, gateway->config, message, result, keepalive);
        wait_for_listener(message, result);
    }
    milter_keepalive_stop(keepalive);

    MilterResult *sent = real ? real : result;
    if (edits && !sent->observed && !sent->discard
        && !change_original(connection, message, sent, edits, &error))
        milter_result_defer(sent, error);
    milter_encrypted_mail_settle(gateway, claimed, result);
    if (real && real->refusal.code && message->at_gate)
        return g_steal_pointer(&real);
    if (result->observed)
        result->discard = real && real->discard;
    return g_steal_pointer(&result);
}
