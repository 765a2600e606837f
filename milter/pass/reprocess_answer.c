#include "milter/pass/reprocess_answer.h"

#include "base/budget.h"
#include "base/text.h"
#include "milter/gateway/forged_fields.h"
#include "milter/pass/process.h"
#include "smime/forwarded.h"
#include "smime/mime/encoded_words.h"
#include "smime/mime/field_value.h"
#include "smime/wrap.h"

#include <string.h>

#define REPROCESSED_FIELD "X-Sealgate-Reprocessed"

enum {
    NAME_MAX_SHOWN = 60,
    MESSAGE_ID_MAX = 900,
};

typedef struct {
    const MilterGateway *gateway;
    const MilterMessage *request;
    const MilterKeyOwner *owner;
    MilterOutcome *outcome;
    MilterResult *result;
    GPtrArray *failures; /* a sentence for each attachment that is not returned */
    MilterCause cause;   /* of the first of them */
} Job;

void milter_reprocess_refuse(const Config *config, MilterResult *result, MilterCause cause, const char *why)
{
    bool is_limit = cause == MILTER_CAUSE_LIMIT;

    milter_result_refuse(result, cause, is_limit ? 552 : 550, is_limit ? "5.3.4" : "5.7.1", "<%s>: %s",
                         config->reprocess_address, why);
}

static void add_text_field(SmimeEntity *entity, const char *name, const char *text)
{
    g_autofree char *value = g_strconcat(" ", text, NULL);

    smime_entity_add(entity, name, value);
}

/* The old header's other fields describe the first delivery. Some would make the MTA see a loop, and some
 * would send a receipt or claim checks that nobody can confirm. */
static bool is_kept(const SmimeField *field)
{
    static const char *const names[] = {"From",         "Sender",       "Reply-To",          "To",
                                        "Cc",           "Date",         "Subject",           "In-Reply-To",
                                        "References",   "Importance",   "Sensitivity",       "MIME-Version",
                                        "Thread-Topic", "Thread-Index", MILTER_VERDICT_FIELD};

    for (size_t i = 0; i < G_N_ELEMENTS(names); i++)
        if (smime_field_is_named(field, names[i]))
            return true;
    return smime_field_is_content(field->name) || milter_is_own_field(field->name);
}

/* Many mail stores drop a message whose Message-ID they have seen. So an answer has a new one, and refers to
 * the old one. */
static void refer_to_original(SmimeEntity *answer, const SmimeEntity *original)
{
    const char *id = smime_entity_get(original, "Message-ID");
    g_autofree char *unfolded = id ? smime_value_unfold(id) : NULL;
    const char *earlier = smime_entity_get(original, "References");

    if (!unfolded || !*unfolded || strlen(unfolded) > MESSAGE_ID_MAX)
        return;

    g_autofree char *all = g_strconcat(earlier ? earlier : "", earlier ? "\n " : " ", unfolded, NULL);
    smime_entity_remove(answer, "References");
    smime_entity_add(answer, "References", all);
}

static void add_missing_fields(const Job *job, SmimeEntity *answer, const char *subject)
{
    const Config *config = job->gateway->config;
    g_autofree char *random = g_uuid_string_random();
    g_autofree char *id = g_strdup_printf("<%s@%s>", random, config->hostname);
    g_autoptr(GDateTime) now = g_date_time_new_now_local();
    g_autofree char *date = g_mime_utils_header_format_date(now);
    const char *const fields[][2] = {{"From", config->reprocess_address},
                                     {"To", job->owner->address},
                                     {"Subject", subject},
                                     {"Date", date},
                                     {"Message-ID", id},
                                     {"MIME-Version", "1.0"},
                                     {REPROCESSED_FIELD, date}};

    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++)
        if (!smime_entity_get(answer, fields[i][0]))
            add_text_field(answer, fields[i][0], fields[i][1]);
}

static void add_answer(const Job *job, const SmimeEntity *opened)
{
    SmimeEntity *answer = smime_entity_new();

    for (unsigned i = 0; i < opened->fields->len; i++)
        if (is_kept(opened->fields->pdata[i]))
            smime_entity_share(answer, opened->fields->pdata[i]);
    smime_entity_set_body(answer, opened->body);
    refer_to_original(answer, opened);
    add_missing_fields(job, answer, "");
    milter_result_add_copy(job->result, answer)->kind = MILTER_COPY_DECRYPTED;
}

static void add_failure(Job *job, const SmimeForwarded *forwarded, unsigned number, MilterCause cause,
                        const char *why)
{
    const char *subject =
        forwarded->kind == SMIME_FORWARDED_MESSAGE ? smime_entity_get(forwarded->entity, "Subject") : NULL;
    g_autofree char *start = subject ? text_shorten(subject, 4 * NAME_MAX_SHOWN) : NULL;
    g_autofree char *decoded = start ? smime_words_decode(start) : NULL;
    g_autofree char *shown = decoded ? text_shorten(g_strstrip(decoded), NAME_MAX_SHOWN) : NULL;
    g_autofree char *name = shown ? g_strdup_printf(" (\"%s\")", shown) : g_strdup("");
    g_autofree char *sentence = g_strdup_printf("attachment %u%s %s", number, name, why);

    g_ptr_array_add(job->failures, text_printable(sentence));
    job->cause = job->cause ? job->cause : cause;
}

static const char *why_not_decrypted(const MilterOutcome *outcome)
{
    switch (outcome->cause) {
    case MILTER_CAUSE_NO_DECRYPTION_KEY:
        return "is not encrypted to any of your personal keys on the gateway; mail for a list, a whole "
               "domain "
               "or another person is not decrypted here, so ask your administrator";
    case MILTER_CAUSE_PARTLY_ENCRYPTED:
        return "is encrypted only in a part; save its smime.p7m file, and send that as an attachment";
    case MILTER_CAUSE_LIMIT:
    case MILTER_CAUSE_TOO_LARGE:
        return "exceeds a limit of the gateway; ask your administrator";
    default:
        return "cannot be decrypted, and may be damaged; ask its sender to send it again";
    }
}

/* The forwarded message as if it came from outside, for the owner alone. A file has no From field, so its
 * signature cannot pass. */
static MilterMessage *as_inbound(const Job *job, const SmimeForwarded *forwarded)
{
    MilterMessage *message = milter_message_new("<>", NULL);
    g_autoptr(SmimeEntity) header = smime_entity_new();

    add_text_field(header, "Subject", "A decrypted message");
    smime_entity_free(message->entity);
    message->entity = forwarded->kind == SMIME_FORWARDED_MESSAGE
        ? smime_entity_copy(forwarded->entity)
        : smime_replace_content(header, forwarded->entity);
    smime_entity_remove(message->entity, MILTER_VERDICT_FIELD);
    milter_message_add_recipient(message, job->owner->address, NULL);
    message->capacity = job->request->capacity;
    message->tags_only = true;
    return message;
}

static bool stays_encrypted(const MilterResult *opened)
{
    const MilterCopy *copy = opened->copies->pdata[0];

    return opened->arrived_encrypted || smime_entity_get(copy->entity, MILTER_NOT_DECRYPTED_FIELD);
}

/* The mail may be years old, and the user chooses it. So nothing is learned from it. */
static MilterResult *open_message(const Job *job, const MilterMessage *message)
{
    MilterResult *opened = milter_result_new(message);

    opened->observed = true;

    g_autoptr(MilterPlan) plan = milter_process_plan(job->gateway, message, opened);
    g_autoptr(SmimeEntity) header = milter_process_clean(job->gateway->config, message->entity);
    if (plan) {
        plan->only_identities = job->owner->identities;
        milter_process_carry_out(plan, header, opened);
    }
    return opened;
}

/* Returns false if it has deferred the request. */
static bool decrypt(Job *job, const SmimeForwarded *forwarded, unsigned number, GArray *verdicts)
{
    g_autoptr(MilterMessage) message = as_inbound(job, forwarded);
    g_autoptr(MilterResult) opened = open_message(job, message);
    const MilterOutcome *outcome = opened->outcomes->pdata[0];
    const MilterRefusal *refusal = &opened->refusal;

    if (refusal->code / 100 == 4) {
        milter_result_refuse_privately(job->result, outcome->cause, refusal->code, refusal->status,
                                       refusal->text, refusal->detail);
        return false;
    }
    if (outcome->action == MILTER_ACTION_DECRYPT || outcome->action == MILTER_ACTION_DECRYPT_VERIFY) {
        add_answer(job, ((const MilterCopy *)opened->copies->pdata[0])->entity);
        g_array_append_val(verdicts, outcome->verdict);
    } else if (refusal->code || stays_encrypted(opened)) {
        add_failure(job, forwarded, number, outcome->cause ? outcome->cause : MILTER_CAUSE_CANNOT_DECRYPT,
                    why_not_decrypted(outcome));
    } else {
        add_failure(job, forwarded, number, MILTER_CAUSE_UNSUPPORTED, "is not encrypted with S/MIME");
    }
    return true;
}

static bool add_notice(const Job *job, GError **error)
{
    g_autoptr(GString) text =
        g_string_new("Some of the messages that you have forwarded were not decrypted. The others come as\r\n"
                     "separate messages.\r\n");

    for (unsigned i = 0; i < job->failures->len; i++)
        g_string_append_printf(text, "\r\nA%s.\r\n", (char *)job->failures->pdata[i] + 1);

    g_autoptr(Blob) bytes = blob_new_copy(text->str, text->len);
    SmimeEntity *notice = smime_wrap_file(bytes, "text/plain; charset=utf-8", "notice.txt", error);
    if (!notice)
        return false;
    smime_entity_remove(notice, "Content-Disposition");
    smime_entity_remove(notice, "Content-Type");
    add_text_field(notice, "Content-Type", "text/plain; charset=utf-8");
    add_text_field(notice, "Auto-Submitted", "auto-replied");
    add_missing_fields(job, notice, "Some messages were not decrypted");
    milter_result_add_copy(job->result, notice)->kind = MILTER_COPY_DECRYPTED;
    return true;
}

static GPtrArray *find_forwarded(const Job *job, GError **error)
{
    const Limits *limits = &job->gateway->config->limits;
    g_auto(Budget) budget;

    budget_open(&budget, limits, 0);

    g_autoptr(GPtrArray) found = budget_add_input(blob_size(job->request->entity->body), error)
        ? smime_forwarded_find(job->request->entity, limits, error)
        : NULL;
    return budget_final_result(found != NULL, error) ? g_steal_pointer(&found) : NULL;
}

static void finish(Job *job, unsigned count)
{
    g_autofree char *failures = g_strjoinv("; ", (char **)job->failures->pdata);
    unsigned returned = count - job->failures->len;
    g_autoptr(GError) error = NULL;

    if (count == 0) {
        milter_reprocess_refuse(
            job->gateway->config, job->result, MILTER_CAUSE_UNSUPPORTED,
            "no message is attached; choose \"Forward as attachment\" in your mail program");
    } else if (returned == 0) {
        milter_reprocess_refuse(job->gateway->config, job->result, job->cause, failures);
    } else if (returned < count && !add_notice(job, &error)) {
        milter_result_defer(job->result, error);
    } else {
        job->outcome->cause = job->cause;
        job->outcome->reason = g_strdup_printf("returned %u of %u to <%s>%s%s", returned, count,
                                               job->owner->address, *failures ? "; " : "", failures);
    }
}

GArray *milter_reprocess_add_answers(const MilterGateway *gateway, const MilterMessage *request,
                                     const MilterKeyOwner *owner, MilterOutcome *outcome,
                                     MilterResult *result)
{
    g_autoptr(GPtrArray) failures = g_ptr_array_new_null_terminated(1, g_free, true);
    g_autoptr(GArray) verdicts = g_array_new(false, true, sizeof(MilterVerdict));
    Job job = {gateway, request, owner, outcome, result, failures};
    g_autoptr(GError) error = NULL;
    g_autoptr(GPtrArray) found = find_forwarded(&job, &error);

    if (!found && error_is(error, ERROR_SYSTEM))
        milter_result_defer(result, error);
    else if (!found)
        milter_reprocess_refuse(gateway->config, result, milter_cause_of_error(error), error->message);
    for (unsigned i = 0; found && i < found->len; i++) {
        const SmimeForwarded *forwarded = found->pdata[i];

        if (forwarded->kind == SMIME_FORWARDED_OUTLOOK)
            add_failure(
                &job, forwarded, i + 1, MILTER_CAUSE_UNSUPPORTED,
                "is in Outlook's own format (.msg or winmail.dat); choose \"Forward as attachment\" and "
                "the format HTML or plain text, or attach the message as an .eml file");
        else if (forwarded->kind == SMIME_FORWARDED_DAMAGED)
            add_failure(&job, forwarded, i + 1, MILTER_CAUSE_MALFORMED,
                        "is damaged; forward the message again");
        else if (!decrypt(&job, forwarded, i + 1, verdicts))
            return NULL;
    }
    if (found)
        finish(&job, found->len);
    if (result->refusal.code)
        return NULL;
    outcome->verdict = verdicts->len == 1 ? g_array_index(verdicts, MilterVerdict, 0) : MILTER_VERDICT_UNSET;
    g_array_set_size(verdicts, result->copies->len);
    return g_steal_pointer(&verdicts);
}
