#include "milter/mta/reinject.h"

#include "milter/mta/copy_size.h"
#include "milter/mta/envelope.h"
#include "milter/mta/smtp_client.h"

#include <inttypes.h>
#include <string.h>

enum {
    CONNECTIONS_MAX = 48,   /* for all messages together; Postfix allows 50 per client and 100 per listener */
    TRIAL_RECIPIENTS = 100, /* RFC 5321 4.5.3.1.8: every server accepts this many in one transaction */
};

typedef struct {
    const Config *config;
    const ConfigEndpoint *listener; /* the one that was used last, for the text of a failure */
    const MilterMessage *message;
    MilterResult *result;
    bool implies_utf8;
    MilterCopy **copies;
    unsigned count, committed;
    uint64_t size_limit;       /* as the listener has announced it */
    const MilterPath *refused; /* the recipient whose RCPT command failed, if any */
    bool dot_unanswered;       /* a final dot got no reply, so that copy may have been delivered */
    int64_t deadline;
    MilterSmtp *connections[MILTER_REINJECT_PARALLEL];
    const ConfigEndpoint *connected_to[MILTER_REINJECT_PARALLEL];
    unsigned connection_count; /* how many of them this message uses */
} Job;

/* Limits the connections of all messages together. A message takes all its slots at once. Otherwise two
 * messages could deadlock, each waiting for the slots of the other. */
static struct {
    GMutex lock;
    GCond freed;
    unsigned used;
} connection_slots;

static bool acquire_slots(const Job *job, GError **error)
{
    bool in_time = true;

    g_mutex_lock(&connection_slots.lock);
    while (in_time && connection_slots.used + job->connection_count > CONNECTIONS_MAX)
        in_time = g_cond_wait_until(&connection_slots.freed, &connection_slots.lock, job->deadline);
    if (in_time)
        connection_slots.used += job->connection_count;
    g_mutex_unlock(&connection_slots.lock);
    return in_time
        || fail(error, ERROR_SYSTEM,
                "timed out while other messages were using all connections (reinject_timeout)");
}

static void release_slots(const Job *job)
{
    g_mutex_lock(&connection_slots.lock);
    connection_slots.used -= job->connection_count;
    g_cond_broadcast(&connection_slots.freed);
    g_mutex_unlock(&connection_slots.lock);
}

/* Inbound mail can have its own listener, because a DKIM signer behind `reinject` would sign mail from
 * outside as if it were ours. */
const ConfigEndpoint *milter_reinject_listener(const Config *config, bool submitted)
{
    return !submitted && config->reinject_inbound.host ? &config->reinject_inbound : &config->reinject;
}

static const ConfigEndpoint *listener_of(const Job *job, const MilterCopy *copy)
{
    return copy->relay ? copy->relay
                       : milter_reinject_listener(
                           job->config, job->message->at_gate ? copy->as_submitted : job->message->submitted);
}

static bool is_relay(const Job *job, const ConfigEndpoint *listener)
{
    return listener != &job->config->reinject && listener != &job->config->reinject_inbound;
}

/* The connection in a slot, opened anew unless it already leads to the copy's listener. */
static MilterSmtp *connection_for(Job *job, unsigned slot, const MilterCopy *copy, GError **error)
{
    job->listener = listener_of(job, copy);
    if (job->connected_to[slot] == job->listener)
        return job->connections[slot];
    milter_smtp_close(job->connections[slot]);
    job->connections[slot] = milter_smtp_open(job->listener, job->config->hostname, job->deadline, error);
    job->connected_to[slot] = job->listener;
    if (job->connections[slot] && job->size_limit == 0 && !copy->relay)
        job->size_limit = milter_smtp_size_limit(job->connections[slot]);
    return job->connections[slot];
}

static bool send_path(MilterSmtp *smtp, const char *verb, const MilterPath *path, const char *parameters,
                      GError **error)
{
    g_autofree char *address = milter_envelope_address(path);
    g_autofree char *line = g_strconcat(verb, address, parameters, NULL);

    if (milter_smtp_command(smtp, line, error))
        return true;
    g_prefix_error(error, "%s: ", address);
    return false;
}

static bool send_sender(const Job *job, MilterSmtp *smtp, bool is_8bit, bool header_only, GError **error)
{
    unsigned extensions = milter_smtp_extensions(smtp) & ~(is_8bit ? 0 : MILTER_8BITMIME);
    g_autofree char *given = milter_envelope_parameters(job->message->sender, extensions, header_only);
    g_autofree char *parameters =
        g_strconcat(given, job->implies_utf8 && extensions & MILTER_SMTPUTF8 ? " SMTPUTF8" : "", NULL);

    return send_path(smtp, "MAIL FROM:", job->message->sender, parameters, error);
}

static bool send_recipient(Job *job, MilterSmtp *smtp, const MilterPath *recipient, GError **error)
{
    g_autofree char *parameters =
        milter_envelope_parameters(recipient, milter_smtp_extensions(smtp) & ~MILTER_8BITMIME, false);

    if (send_path(smtp, "RCPT TO:", recipient, parameters, error))
        return true;
    job->refused = recipient;
    return false;
}

/* These fields must not be in a copy. Sendmail shows them to a milter, and removes them from the original
 * only later. */
static bool must_omit(const char *name)
{
    static const char *const names[] = {"bcc", "resent-bcc", "return-path", "content-length", NULL};
    g_autofree char *lower = g_ascii_strdown(name, -1);

    return g_strv_contains(names, lower);
}

static bool send_content(MilterSmtp *smtp, const SmimeEntity *entity, GError **error)
{
    g_autoptr(Sink) out = milter_smtp_data(smtp, error);

    if (!out)
        return false;
    for (unsigned i = 0; i < entity->fields->len; i++) {
        const SmimeField *field = entity->fields->pdata[i];

        if (!must_omit(field->name))
            sink_printf(out, "%s:%s\r\n", field->name, field->value);
    }
    sink_print(out, "\r\n");
    blob_write(entity->body, out);
    return sink_finish(out, error);
}

static bool send_up_to_dot(Job *job, MilterSmtp *smtp, const MilterCopy *copy, GError **error)
{
    bool is_8bit;

    if (!milter_envelope_is_8bit(copy->entity->body, &is_8bit, error)
        || !send_sender(job, smtp, is_8bit, milter_envelope_needs_ret_hdrs(copy), error))
        return false;
    for (unsigned i = 0; i < copy->recipients->len; i++) {
        if (!send_recipient(job, smtp, copy->recipients->pdata[i], error))
            return false;
    }
    return send_content(smtp, copy->entity, error);
}

/* Tests the recipients of the later rounds with RCPT, to find one that the listener refuses before anything
 * is delivered. */
static bool try_later_recipients(Job *job, GError **error)
{
    unsigned tried = 0; /* in the open transaction */

    for (unsigned i = job->connection_count; i < job->count; i++) {
        const MilterCopy *copy = job->copies[i];

        if (listener_of(job, copy) != job->connected_to[0])
            tried = 0;

        MilterSmtp *smtp = connection_for(job, 0, copy, error);
        for (unsigned k = 0; k < copy->recipients->len; k++) {
            if (!smtp || (tried == 0 && !send_sender(job, smtp, false, false, error))
                || !send_recipient(job, smtp, copy->recipients->pdata[k], error))
                return false;
            tried = (tried + 1) % TRIAL_RECIPIENTS;
            if (tried == 0 && !milter_smtp_command(smtp, "RSET", error))
                return false;
        }
    }
    return tried == 0 || milter_smtp_command(job->connections[0], "RSET", error);
}

static bool connect_all(Job *job, GError **error)
{
    for (unsigned i = 0; i < job->connection_count; i++)
        if (!connection_for(job, i, job->copies[i], error))
            return false;
    return true;
}

/* Checks the sizes again, against the limit that the listener has just announced. Our cached limit, or the
 * one in the policy, may be out of date. */
static bool all_fit(const Job *job)
{
    milter_size_check(job->message, job->size_limit, job->result);
    return !job->result->refusal.code;
}

static bool send_round(Job *job, MilterStillWanted *still_wanted, void *data, GError **error)
{
    unsigned size = MIN(job->connection_count, job->count - job->committed);

    for (unsigned i = 0; i < size; i++) {
        const MilterCopy *copy = job->copies[job->committed + i];
        MilterSmtp *smtp = connection_for(job, i, copy, error);

        if (!smtp || !send_up_to_dot(job, smtp, copy, error))
            return false;
    }
    if (!still_wanted(data))
        return fail(error, ERROR_SYSTEM, "the MTA no longer waits for the message");
    /* Send the dots one at a time, and stop at the first refusal. The listener would probably refuse the next
     * copy too. */
    for (unsigned i = 0; i < size; i++, job->committed++) {
        job->listener = job->connected_to[i];
        if (!milter_smtp_commit(job->connections[i], error)) {
            job->dot_unanswered = (*error)->domain != MILTER_SMTP_REPLY;
            return false;
        }
    }
    return true;
}

/* Sends the remaining copies one at a time, and moves those that are accepted to the front. */
static void send_what_is_accepted(Job *job, MilterStillWanted *still_wanted, void *data)
{
    Job single = *job;

    for (unsigned i = 0; i < job->connection_count; i++)
        g_clear_pointer(&job->connections[i], milter_smtp_close);
    single.count = single.connection_count = 1;
    /* A copy whose dot was not answered is left to the next try, so that the log shows why it may be a
     * duplicate. */
    for (unsigned i = job->committed + job->dot_unanswered; i < job->count; i++) {
        g_autoptr(GError) ignored = NULL;
        MilterCopy *copy = job->copies[i];

        single.copies = &copy;
        single.committed = 0;
        single.connections[0] = NULL;
        single.connected_to[0] = NULL;
        if (send_round(&single, still_wanted, data, &ignored)) {
            job->copies[i] = job->copies[job->committed];
            job->copies[job->committed++] = copy;
        }
        milter_smtp_close(single.connections[0]);
    }
}

static void mark_delivered(const Job *job)
{
    g_autoptr(GHashTable) served = g_hash_table_new(NULL, NULL);

    for (unsigned i = 0; i < job->committed; i++)
        for (unsigned k = 0; k < job->copies[i]->recipients->len; k++)
            g_hash_table_add(served, job->copies[i]->recipients->pdata[k]);
    for (unsigned i = 0; i < job->result->outcomes->len; i++) {
        MilterOutcome *outcome = job->result->outcomes->pdata[i];

        outcome->delivered = g_hash_table_contains(served, outcome->recipient);
    }
}

/* Returns false without setting `error` if the size check has already turned the result into a refusal. */
static bool send_all(Job *job, MilterStillWanted *still_wanted, void *data, GError **error)
{
    if (!acquire_slots(job, error))
        return false;
    bool ok = connect_all(job, error) && all_fit(job) && try_later_recipients(job, error);
    while (ok && job->committed < job->count)
        ok = send_round(job, still_wanted, data, error);
    if (!ok && *error && job->result->may_send_part)
        send_what_is_accepted(job, still_wanted, data);
    mark_delivered(job);
    for (unsigned i = 0; i < job->connection_count; i++)
        milter_smtp_close(job->connections[i]);
    release_slots(job);
    return ok;
}

/* Describes the failure for a client that may be untrusted. It does not quote the listener's reply, which may
 * name hosts, tables and the targets of aliases. */
static char *summarize(const Job *job, unsigned reply)
{
    if (is_relay(job, job->listener))
        return reply ? g_strdup_printf("the relay answers %u", reply) : g_strdup("the relay does not answer");
    if (reply == 0)
        return g_strdup("the mail server's listener for copies does not answer");
    if (job->refused)
        return g_strdup_printf("the mail server refuses <%s> with %u", job->refused->address, reply);
    if (reply == 552 && job->size_limit > 0 && job->size_limit < G_MAXINT64)
        return g_strdup_printf("the mail server refuses a copy of %" PRIu64
                               " bytes, under a size limit of %" PRIu64,
                               smime_entity_size(job->copies[job->committed]->entity), job->size_limit);
    return g_strdup_printf("the mail server refuses a copy of %" PRIu64 " bytes with %u",
                           smime_entity_size(job->copies[job->committed]->entity), reply);
}

static void refuse(const Job *job, const GError *cause)
{
    unsigned reply = cause->domain == MILTER_SMTP_REPLY ? cause->code : 0;
    g_autofree char *partly = job->committed == 0 && !job->dot_unanswered
        ? g_strdup("")
        : g_strdup_printf(" after %u of %u were delivered%s", job->committed, job->count,
                          job->dot_unanswered ? ", and perhaps one more" : "");
    /* After a permanent refusal, a local sender gets the listener's own reason, and can use it to fix the
     * problem. */
    g_autofree char *summary =
        reply / 100 == 5 && job->message->submitted ? g_strdup(cause->message) : summarize(job, reply);
    const char *what = is_relay(job, job->listener) ? "relay the mail of a recipient without a certificate"
                                                    : "reinject copies";
    g_autofree char *text = g_strdup_printf("cannot %s%s: %s", what, partly, summary);
    g_autofree char *reason = g_strdup_printf("cannot %s at %s:%u%s: %s", what, job->listener->host,
                                              job->listener->port, partly, cause->message);

    if (reply == 552)
        milter_result_refuse_privately(job->result, MILTER_CAUSE_TOO_LARGE, 552, "5.3.4", text, reason);
    else if (reply / 100 == 5)
        milter_result_refuse_privately(job->result, MILTER_CAUSE_REINJECT_FAILED, 554, "5.3.0", text, reason);
    else
        milter_result_refuse_privately(job->result, MILTER_CAUSE_REINJECT_FAILED, 451, "4.4.0", text, reason);
}

/* Mail from Postfix's sendmail(1) has no angle brackets and no parameters. For such mail, a non-ASCII address
 * means that SMTPUTF8 is needed. */
static bool implies_utf8(const MilterMessage *message)
{
    bool ascii = g_str_is_ascii(message->sender->given);

    for (unsigned i = 0; ascii && i < message->recipients->len; i++)
        ascii = g_str_is_ascii(((const MilterPath *)message->recipients->pdata[i])->given);
    return !ascii && message->sender->given[0] != '<' && !message->sender->parameters[0];
}

static int largest_first(const void *first, const void *second)
{
    uint64_t a = smime_entity_size((*(MilterCopy *const *)first)->entity),
             b = smime_entity_size((*(MilterCopy *const *)second)->entity);

    return (a < b) - (a > b);
}

static void handle_failure(const Job *job, const GError *cause)
{
    if (!job->result->may_send_part || job->committed == 0) {
        refuse(job, cause);
    } else if (job->committed < job->count) {
        g_autofree char *reason = g_strdup_printf("cannot reinject the copy: %s", cause->message);

        milter_result_keep_undelivered(job->result, job->message, reason);
    }
}

void milter_reinject(const Config *config, const MilterMessage *message, MilterResult *result,
                     MilterStillWanted *still_wanted, void *data)
{
    g_autoptr(GError) error = NULL;
    unsigned first = result->discard ? 0 : 1;

    if (result->copies->len <= first)
        return;

    g_autoptr(GPtrArray) copies = g_ptr_array_new();
    bool needs_listener = false;

    for (unsigned i = first; i < result->copies->len; i++) {
        g_ptr_array_add(copies, result->copies->pdata[i]);
        needs_listener |= !((const MilterCopy *)result->copies->pdata[i])->relay;
    }
    g_ptr_array_sort(copies, largest_first);

    Job job = {
        .config = config,
        .listener = milter_reinject_listener(config, message->submitted),
        .message = message,
        .result = result,
        .implies_utf8 = implies_utf8(message),
        .copies = (MilterCopy **)copies->pdata,
        .count = copies->len,
        .deadline = g_get_monotonic_time() + config->reinject_timeout * G_TIME_SPAN_SECOND,
        .connection_count = MIN(copies->len, MILTER_REINJECT_PARALLEL),
    };
    if (needs_listener && (!job.listener->host || (message->at_gate && !config->reinject.host)))
        milter_result_refuse(
            result, MILTER_CAUSE_CONFIGURATION, 451, "4.3.5",
            "the recipients need %u different copies, but the policy has no \"reinject\" setting",
            result->copies->len);
    else if (!result->observed && !send_all(&job, still_wanted, data, &error) && error)
        handle_failure(&job, error);
}
