#include "milter/mta/size_limit.h"

#include "milter/mta/copy_size.h"
#include "milter/mta/reinject.h"
#include "milter/mta/smtp_client.h"
#include "milter/pass/entry_pass.h"
#include "milter/pass/gate_pass.h"
#include "milter/pass/reprocess.h"

#define ANSWER_LIFETIME G_TIME_SPAN_MINUTE
#define PAUSE_AFTER_FAILURE (10 * G_TIME_SPAN_SECOND)

enum {
    QUERY_TIMEOUT_SECONDS = 3,
    /* RFC 5321 4.5.3.1.7: every MTA accepts this size. The copies of a tiny message stay below it, so we do
     * not ask the listener for such a message. */
    MIN_LIMIT = 64 << 10,
    TINY_MESSAGE = 4 << 10,
    /* For a message of at least this size, or of at least 1/LARGE_SHARE of the limit, we ask again instead of
     * using the cached answer. */
    LARGE_MESSAGE = 64 << 10,
    LARGE_SHARE = 4,
};

typedef struct {
    uint64_t limit;
    int64_t valid_until, retry_at;
} Answer;

static GMutex lock;
static Answer answers[2]; /* of `reinject` and `reinject_inbound` */

void milter_size_limit_forget(void)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

    answers[0] = answers[1] = (Answer){0};
}

static bool must_ask(const Answer *answer, uint64_t size, int64_t now)
{
    bool is_large = size >= LARGE_MESSAGE || (answer->limit > 0 && size >= answer->limit / LARGE_SHARE);

    return size >= TINY_MESSAGE && now >= answer->retry_at && (is_large || now >= answer->valid_until);
}

static uint64_t announced_limit(const Config *config, const ConfigEndpoint *listener, uint64_t size)
{
    Answer *shared = &answers[listener != &config->reinject];
    int64_t now = g_get_monotonic_time();

    g_mutex_lock(&lock);
    Answer answer = *shared;
    g_mutex_unlock(&lock);
    if (!must_ask(&answer, size, now))
        return answer.limit;

    int64_t deadline = now + MIN(config->reinject_timeout, QUERY_TIMEOUT_SECONDS) * G_TIME_SPAN_SECOND;
    g_autoptr(MilterSmtp) smtp = milter_smtp_open(listener, config->hostname, deadline, NULL);
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

    if (smtp)
        *shared = (Answer){milter_smtp_size_limit(smtp), .valid_until = now + ANSWER_LIFETIME};
    else
        shared->retry_at = g_get_monotonic_time() + PAUSE_AFTER_FAILURE;
    return shared->limit;
}

/* The limit for one message. */
typedef struct {
    MilterCapacity capacity;
    const Config *config;
    const MilterMessage *message;
    const ConfigEndpoint *listener; /* NULL if we must not ask it, or have already asked */
    uint64_t limit, assumed;
} LimitQuery;

static uint64_t learn_limit(LimitQuery *query)
{
    if (query->listener) {
        uint64_t size = smime_entity_size(query->message->entity);

        query->limit = announced_limit(query->config, g_steal_pointer(&query->listener), size);
        query->assumed = size < TINY_MESSAGE ? MIN_LIMIT : 0;
    }
    return query->limit;
}

static uint64_t ask_room(MilterCapacity *capacity)
{
    LimitQuery *query = (LimitQuery *)capacity;
    uint64_t limit = learn_limit(query);

    return milter_size_available(query->message, limit > 0 ? limit : query->assumed);
}

static bool has_new_body(const MilterMessage *message, const MilterResult *result)
{
    for (unsigned i = 0; i < result->copies->len; i++)
        if (((const MilterCopy *)result->copies->pdata[i])->entity->body != message->entity->body)
            return true;
    return false;
}

static MilterResult *process(const MilterGateway *gateway, MilterMessage *message)
{
    if (message->at_gate)
        return milter_gate_pass(gateway, message);

    MilterResult *reprocessed = milter_reprocess(gateway, message);
    if (reprocessed)
        return reprocessed;
    return message->from_mta ? milter_entry_pass(gateway, message) : milter_gateway_process(gateway, message);
}

MilterResult *milter_process_within_limit(const MilterGateway *gateway, MilterMessage *message)
{
    const Config *config = gateway->config;
    const ConfigEndpoint *listener = milter_reinject_listener(config, message->submitted);
    LimitQuery query = {{ask_room}, config, message, .limit = config->message_size_limit};

    if (query.limit == 0 && listener->host)
        query.listener = listener;
    message->capacity = &query.capacity;
    MilterResult *result = process(gateway, message);
    message->capacity = NULL;

    bool is_checked_later =
        message->from_mta && (result->copies->len > 1 || result->discard) && !result->observed;
    if (has_new_body(message, result) && !is_checked_later)
        learn_limit(&query);
    milter_size_check(message, query.limit, result);
    return result;
}
