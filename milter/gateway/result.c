#include "milter/gateway/result.h"

#include "base/address.h"
#include "base/text.h"

#include <string.h>

enum {
    LOGGED_REASON_MAX = 1000
};

static void copy_free(void *data)
{
    MilterCopy *copy = data;

    g_clear_pointer(&copy->entity, smime_entity_free);
    g_ptr_array_unref(copy->recipients);
    g_free(copy);
}

static void outcome_free(void *data)
{
    MilterOutcome *outcome = data;

    g_free(outcome->reason);
    g_free(outcome);
}

MilterResult *milter_result_new(const MilterMessage *message)
{
    MilterResult *result = g_new0(MilterResult, 1);

    result->copies = g_ptr_array_new_with_free_func(copy_free);
    result->outcomes = g_ptr_array_new_with_free_func(outcome_free);
    result->encrypted_for = g_ptr_array_new_with_free_func((GDestroyNotify)g_strfreev);
    for (unsigned i = 0; i < message->recipients->len; i++) {
        MilterOutcome *outcome = g_new(MilterOutcome, 1);

        *outcome = (MilterOutcome){.recipient = message->recipients->pdata[i],
                                   .inbound = !message->submitted,
                                   .at_gate = message->at_gate,
                                   .action = MILTER_ACTION_PASS};
        g_ptr_array_add(result->outcomes, outcome);
    }
    return result;
}

MilterCopy *milter_result_add_copy(MilterResult *result, SmimeEntity *entity)
{
    MilterCopy *copy = g_new(MilterCopy, 1);

    *copy = (MilterCopy){.entity = entity, .recipients = g_ptr_array_new()};
    g_ptr_array_add(result->copies, copy);
    return copy;
}

MilterCopy *milter_result_make_whole(MilterResult *result, const MilterMessage *message,
                                     const SmimeEntity *entity)
{
    g_ptr_array_set_size(result->copies, 0);
    result->discard = false;

    MilterCopy *whole = milter_result_add_copy(result, smime_entity_copy(entity));
    whole->kind = MILTER_COPY_AS_RECEIVED;
    g_ptr_array_extend(whole->recipients, message->recipients, NULL, NULL);
    return whole;
}

static void add_parts(MilterResult *result, const MilterCopy *copy, MilterCopyKey *key_of, void *data)
{
    g_autoptr(GHashTable) parts = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);

    for (unsigned i = 0; i < copy->recipients->len; i++) {
        g_autofree char *key = key_of(copy->recipients->pdata[i], data);
        MilterCopy *part = g_hash_table_lookup(parts, key);

        if (!part) {
            part = milter_result_add_copy(result, smime_entity_copy(copy->entity));
            part->kind = copy->kind;
            part->relay = copy->relay;
            g_hash_table_insert(parts, g_steal_pointer(&key), part);
        }
        g_ptr_array_add(part->recipients, copy->recipients->pdata[i]);
    }
}

void milter_result_divide(MilterResult *result, MilterCopyKey *key_of, void *data)
{
    g_autoptr(GPtrArray) undivided = result->copies;

    result->copies = g_ptr_array_new_with_free_func(copy_free);
    for (unsigned i = 0; i < undivided->len; i++)
        add_parts(result, undivided->pdata[i], key_of, data);
}

void milter_outcome_add_reason(MilterOutcome *outcome, const char *more)
{
    g_autofree char *old = outcome->reason;

    outcome->reason = old ? g_strconcat(old, "; ", more, NULL) : g_strdup(more);
}

static void set_failed(MilterOutcome *outcome, MilterAction action, MilterCause cause, const char *reason)
{
    g_free(outcome->reason);
    *outcome = (MilterOutcome){outcome->recipient,
                               outcome->rule,
                               action,
                               .cause = cause,
                               .reason = g_strdup(reason),
                               .inbound = outcome->inbound,
                               .at_gate = outcome->at_gate};
}

void milter_result_keep_undelivered(MilterResult *result, const MilterMessage *message, const char *reason)
{
    MilterCopy *original = milter_result_make_whole(result, message, message->entity);
    MilterCopy *delivered = milter_result_add_copy(result, smime_entity_new());

    g_ptr_array_set_size(original->recipients, 0);
    for (unsigned i = 0; i < result->outcomes->len; i++) {
        MilterOutcome *outcome = result->outcomes->pdata[i];

        g_ptr_array_add((outcome->delivered ? delivered : original)->recipients, (void *)outcome->recipient);
        if (!outcome->delivered)
            set_failed(outcome, MILTER_ACTION_DEFER, MILTER_CAUSE_REINJECT_FAILED, reason);
    }
}

void milter_result_refuse_privately(MilterResult *result, MilterCause cause, unsigned code,
                                    const char *status, const char *text, const char *reason)
{
    g_free(result->refusal.text);
    g_free(result->refusal.detail);
    result->refusal = (MilterRefusal){code, status, text_ascii(text), text_ascii(reason)};
    g_clear_pointer(&result->quarantine, g_free);
    result->discard = false;
    g_ptr_array_set_size(result->copies, 0);
    for (unsigned i = 0; i < result->outcomes->len; i++) {
        MilterOutcome *outcome = result->outcomes->pdata[i];

        if (outcome->delivered) {
            milter_outcome_add_reason(outcome, "this copy was delivered, but the sender gets a refusal");
            continue;
        }
        set_failed(outcome, code >= 500 ? MILTER_ACTION_REJECT : MILTER_ACTION_DEFER, cause, reason);
    }
}

void milter_result_refuse(MilterResult *result, MilterCause cause, unsigned code, const char *status,
                          const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *reason = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    milter_result_refuse_privately(result, cause, code, status, reason, reason);
}

void milter_result_defer(MilterResult *result, const GError *error)
{
    static const char start[] = "cannot process the message: ";
    g_autofree char *text = g_strconcat(start, milter_public_text_of_error(error), NULL);
    g_autofree char *reason = g_strconcat(start, error->message, NULL);

    milter_result_refuse_privately(result, milter_cause_of_error(error), 451, "4.3.0", text, reason);
}

void milter_result_free(MilterResult *result)
{
    if (!result)
        return;
    g_free(result->refusal.text);
    g_free(result->refusal.detail);
    g_free(result->quarantine);
    g_free(result->route);
    milter_message_free(result->new_envelope);
    g_ptr_array_unref(result->copies);
    g_ptr_array_unref(result->outcomes);
    g_ptr_array_unref(result->encrypted_for);
    g_free(result);
}

/* Escapes whatever would end the value early, so that text from mail cannot look like another field. */
static void append_escaped(GString *line, const char *text, const char *delimiters)
{
    g_autofree char *printable = text_printable(text);

    for (const char *at = printable; *at; at++) {
        if (strchr(delimiters, *at))
            g_string_append_printf(line, "\\x%02X", (uint8_t)*at);
        else
            g_string_append_c(line, *at);
    }
}

static void append_word(GString *line, const char *name, const char *value)
{
    if (!value)
        return;
    g_string_append_printf(line, " %s=", name);
    append_escaped(line, value, " \"");
}

char *milter_outcome_text(const MilterOutcome *outcome, bool observed)
{
    GString *line = g_string_new("to=<");
    g_autofree char *address = address_strip(outcome->recipient->given);
    g_autofree char *proven = outcome->proven_at ? text_time(outcome->proven_at) : NULL;

    append_escaped(line, address, " \"<>");
    g_string_append_c(line, '>');
    append_word(line, "mode", observed ? "observe" : NULL);
    append_word(line, "rule", outcome->rule ? outcome->rule : "-");
    append_word(line, "action", milter_action_name(observed ? MILTER_ACTION_PASS : outcome->action));
    append_word(line, "would", observed ? milter_action_name(outcome->action) : NULL);
    append_word(line, "profile", outcome->profile);
    append_word(line, "cipher", outcome->cipher);
    append_word(line, "smime", milter_verdict_name(outcome->verdict));
    append_word(line, "cades", outcome->cades ? cms_cades_level_words[outcome->cades] : NULL);
    append_word(line, "time", proven);
    append_word(line, "stage", outcome->at_gate ? "gate" : NULL);
    append_word(line, "downgrade", outcome->downgrade);
    if (outcome->reason) {
        g_autofree char *reason = g_strdelimit(text_shorten(outcome->reason, LOGGED_REASON_MAX), "\"", '\'');

        g_string_append(line, " reason=\"");
        append_escaped(line, reason, "");
        g_string_append_c(line, '"');
    }
    return g_string_free(line, FALSE);
}
