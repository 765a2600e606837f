#include "milter/mta/copy_size.h"

#include <inttypes.h>
#include <string.h>

/* The space that a Postfix queue file needs besides the message. */
enum {
    /* For the client's names, the Received field, and a later milter's DKIM signature. With short names and
     * no DKIM, Postfix 3.7 needs less than 1000 bytes. */
    MESSAGE_RESERVE = 4096,
    PATH_RESERVE = 64,
    PATH_RECORDS = 3,  /* an address is stored as given, as rewritten, and for delivery reports */
    LONG_LINE = 128,   /* the record of a line this long needs a second length byte */
    RECORD_MAX = 2048, /* line_length_limit: a longer line takes several records */
    RECORD_HEADER = 3, /* the type and length bytes of a long record */
};

static uint64_t path_reserve(const MilterPath *path)
{
    uint64_t size = PATH_RESERVE + PATH_RECORDS * strlen(path->given);

    for (char **parameter = path->parameters; *parameter; parameter++)
        size += strlen(*parameter);
    return size;
}

/* All recipients count, because the records of a deleted recipient stay in the queue file. */
static uint64_t envelope_reserve(const MilterMessage *message)
{
    uint64_t size = MESSAGE_RESERVE + path_reserve(message->sender);

    for (unsigned i = 0; i < message->recipients->len; i++)
        size += path_reserve(message->recipients->pdata[i]);
    return size;
}

uint64_t milter_size_available(const MilterMessage *message, uint64_t limit)
{
    uint64_t reserve =
        envelope_reserve(message) + smime_entity_header_size(message->entity) + limit / LONG_LINE;

    return limit > reserve ? limit - reserve : limit > 0;
}

/* The records of a deleted header field stay in the queue file too. */
static uint64_t deleted_size(const SmimeEntity *before, const SmimeEntity *after)
{
    g_autoptr(GHashTable) kept = g_hash_table_new(NULL, NULL);
    uint64_t size = 0;

    for (unsigned i = 0; i < after->fields->len; i++)
        g_hash_table_add(kept, after->fields->pdata[i]);
    for (unsigned i = 0; i < before->fields->len; i++)
        if (!g_hash_table_contains(kept, before->fields->pdata[i]))
            size += smime_field_size(before->fields->pdata[i]);
    return size;
}

/* Counts how much larger a body is in the queue file. A short line costs nothing extra: its record header is
 * as long as its CRLF. */
typedef struct {
    Sink sink;
    uint64_t line, extra;
    bool after_cr;
} LineSink;

static void lines_write(Sink *sink, const uint8_t *data, size_t size)
{
    LineSink *self = (LineSink *)sink;

    for (size_t i = 0; i < size; self->after_cr = data[i++] == '\r') {
        if (data[i] != '\n') {
            self->line++;
            continue;
        }
        self->line -= self->after_cr;
        self->extra += !self->after_cr + (self->line >= LONG_LINE) + self->line / RECORD_MAX * RECORD_HEADER;
        self->line = 0;
    }
}

static bool add_line_records(const Blob *body, uint64_t *size, GError **error)
{
    static const SinkType type = {.write = lines_write};
    g_autoptr(Sink) sink = sink_new(&type, sizeof(LineSink), NULL);

    blob_write(body, sink);
    sink_print(sink, "\r\n");
    *size += ((LineSink *)sink)->extra;
    return sink_finish(sink, error);
}

/* Estimates the size of the queue file for the copy. The overhead of the body's lines is counted only if it
 * could decide whether the copy fits. */
static bool measure(const MilterMessage *message, const SmimeEntity *copy, uint64_t limit, uint64_t *needed,
                    GError **error)
{
    uint64_t body = blob_size(copy->body);

    *needed = smime_entity_size(copy) + deleted_size(message->entity, copy) + envelope_reserve(message);
    return *needed > limit || *needed + body <= limit || add_line_records(copy->body, needed, error);
}

static void refuse(const MilterMessage *message, const MilterCopy *copy, uint64_t needed, uint64_t limit,
                   MilterResult *result)
{
    uint64_t size = smime_entity_size(copy->entity);
    const char *change = copy->kind < MILTER_COPY_SIGNED ? "encrypted"
        : copy->kind == MILTER_COPY_SIGNED               ? "signed"
                                                         : "opened";

    milter_result_refuse(result, MILTER_CAUSE_TOO_LARGE, 552, "5.3.4",
                         "the message is too large once it is %s: it grows from %" PRIu64 " to %" PRIu64
                         " bytes, the mail server adds up to %" PRIu64 ", and its size limit is %" PRIu64
                         " (message_size_limit)",
                         change, smime_entity_size(message->entity), size, needed - size, limit);
}

/* Adds a note for the log, because the MTA does not tell us if it refuses the changed message. */
static void note_near_limit(MilterResult *result)
{
    static const char note[] = "so close to the MTA's size limit that the MTA may still refuse it";

    for (unsigned i = 0; !result->near_size_limit && i < result->outcomes->len; i++)
        milter_outcome_add_reason(result->outcomes->pdata[i], note);
    result->near_size_limit = true;
}

void milter_size_check(const MilterMessage *message, uint64_t limit, MilterResult *result)
{
    bool near_limit = false;

    for (unsigned i = 0; limit > 0 && i < result->copies->len; i++) {
        const MilterCopy *copy = result->copies->pdata[i];
        g_autoptr(GError) error = NULL;
        uint64_t needed;

        if (!measure(message, copy->entity, limit, &needed, &error))
            milter_result_defer(result, error);
        else if (needed > limit && blob_size(copy->entity->body) > blob_size(message->entity->body))
            refuse(message, copy, needed, limit, result);
        else
            near_limit |= needed > limit;
    }
    if (near_limit && !result->refusal.code)
        note_near_limit(result);
}
