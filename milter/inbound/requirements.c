#include "milter/inbound/requirements.h"

#include "milter/gateway/forged_fields.h"
#include "milter/gateway/subject_tags.h"
#include "milter/inbound/inbound_sections.h"

/* From the mildest to the strictest. */
typedef enum {
    ANSWER_ACCEPT,
    ANSWER_TAG,
    ANSWER_QUARANTINE,
    ANSWER_DEFER,
    ANSWER_REJECT,
} Answer;

/* Bits. */
enum {
    LACKS_SIGNATURE = 1,
    LACKS_ENCRYPTION = 2,
    LACKS_BOTH = LACKS_SIGNATURE | LACKS_ENCRYPTION,
};

/* What a section means for one recipient. */
typedef struct {
    const ConfigInbound *section; /* NULL if none applies */
    unsigned lacks;
    Answer answer;
} Ruling;

static bool requires(const ConfigInbound *section, const char *protection)
{
    return g_strv_contains((const char *const *)section->require, protection);
}

/* A signature outside the encryption decides the reply, whatever is found inside. Otherwise, somebody could
 * sign a changed copy of a captured ciphertext, and learn from a refusal that it was decrypted. */
static Answer answer_for(const ConfigInbound *section, unsigned lacks, MilterVerdict verdict,
                         MilterVerdict outer)
{
    if (section->otherwise == CONFIG_OTHERWISE_TAG)
        return ANSWER_TAG;
    if (lacks == LACKS_SIGNATURE && outer == MILTER_VERDICT_PASS)
        return ANSWER_QUARANTINE;
    if (lacks == LACKS_SIGNATURE
        && (verdict == MILTER_VERDICT_TEMPERROR || outer == MILTER_VERDICT_TEMPERROR))
        return ANSWER_DEFER;
    return section->otherwise == CONFIG_OTHERWISE_HOLD ? ANSWER_QUARANTINE : ANSWER_REJECT;
}

static Ruling apply(const MilterPlan *plan, const MilterResult *result, const ConfigInbound *section,
                    MilterVerdict verdict)
{
    Ruling ruling = {section};

    if (requires(section, "signed") && verdict != MILTER_VERDICT_PASS)
        ruling.lacks |= LACKS_SIGNATURE;
    if (requires(section, "encrypted") && !result->arrived_encrypted)
        ruling.lacks |= LACKS_ENCRYPTION;
    if (ruling.lacks)
        ruling.answer = plan->message->tags_only
            ? ANSWER_TAG
            : answer_for(section, ruling.lacks, verdict, result->outer_verdict);
    /* The MTA has accepted the message, so a refusal would be a bounce to an address that may be forged. And
     * the message may be good mail that has lost its stamp, because the administrator has requeued it. */
    if (ruling.answer == ANSWER_REJECT && plan->message->at_gate)
        ruling.answer = ANSWER_QUARANTINE;
    return ruling;
}

/* Of several sections, the one with the strictest answer wins. */
static Ruling ruling_for(const MilterPlan *plan, const MilterResult *result, const GPtrArray *found,
                         const MilterRecipientPlan *recipient)
{
    const MilterOutcome *outcome = result->outcomes->pdata[recipient->index];
    Ruling strictest = {0};

    for (unsigned i = 0; i < found->len; i++) {
        Ruling ruling = apply(plan, result, found->pdata[i], outcome->verdict);

        if (!strictest.section || ruling.answer > strictest.answer)
            strictest = ruling;
    }
    return strictest;
}

static MilterCause cause_of(unsigned lacks)
{
    return lacks & LACKS_SIGNATURE ? MILTER_CAUSE_SIGNATURE_REQUIRED : MILTER_CAUSE_ENCRYPTION_REQUIRED;
}

/* The sender may see this text, so it does not say why a signature did not pass. */
static char *describe(const Ruling *ruling)
{
    static const char *const lacking[] = {
        [LACKS_SIGNATURE] = "a valid S/MIME signature by the From address, but none could be verified",
        [LACKS_ENCRYPTION] = "encryption, but the message is not encrypted as a whole",
        [LACKS_BOTH] =
            "encryption and a valid S/MIME signature by the From address, but the message has neither",
    };

    return g_strdup_printf(
        "inbound rule \"%s\" requires %s", ruling->section->section.name,
        ruling->answer == ANSWER_DEFER
            ? "a valid S/MIME signature, but the certificate's revocation status is not known yet"
            : lacking[ruling->lacks]);
}

static void record(const Ruling *ruling, MilterOutcome *outcome)
{
    if (!ruling->section)
        return;
    outcome->rule = ruling->section->section.name;
    if (!ruling->lacks)
        return;

    g_autofree char *earlier = outcome->reason;
    outcome->cause =
        ruling->answer == ANSWER_DEFER ? MILTER_CAUSE_REVOCATION_UNAVAILABLE : cause_of(ruling->lacks);
    outcome->reason = describe(ruling);
    if (earlier)
        milter_outcome_add_reason(outcome, earlier);
}

/* Each recipient whose section gave this answer keeps its own cause and reason for the log. */
static void refuse(const Ruling *rulings, const char *text, Answer answer, MilterResult *result)
{
    bool temporary = answer == ANSWER_DEFER;
    g_autofree MilterOutcome *own = g_new0(MilterOutcome, result->outcomes->len);

    for (unsigned i = 0; i < result->outcomes->len; i++) {
        MilterOutcome *outcome = result->outcomes->pdata[i];

        if (rulings[i].answer == answer) {
            own[i] = *outcome;
            outcome->reason = NULL;
        }
    }
    milter_result_refuse(result, MILTER_CAUSE_OTHER_RECIPIENT, temporary ? 451 : 550,
                         temporary ? "4.7.1" : "5.7.1", "%s", text);
    for (unsigned i = 0; i < result->outcomes->len; i++) {
        MilterOutcome *outcome = result->outcomes->pdata[i];

        if (rulings[i].answer == answer) {
            g_free(outcome->reason);
            outcome->reason = own[i].reason;
            outcome->cause = own[i].cause;
            outcome->verdict = own[i].verdict;
        }
    }
}

static void mark(const Config *config, SmimeEntity *entity, unsigned lacks, MilterVerdict verdict)
{
    g_autofree char *value =
        g_strconcat(" ", milter_cause_name(cause_of(lacks)), lacks == LACKS_BOTH ? ", " : NULL,
                    milter_cause_name(MILTER_CAUSE_ENCRYPTION_REQUIRED), NULL);

    smime_entity_prepend(entity, MILTER_UNPROTECTED_FIELD, value);
    milter_tags_set(config, entity, verdict);
}

/* Splits a copy if its recipients need different marks. `indexes` maps a MilterPath to its index. */
static void tag_copy(const Config *config, const Ruling *rulings, GHashTable *indexes, MilterCopy *copy,
                     MilterResult *result)
{
    g_autoptr(GPtrArray) recipients = g_ptr_array_copy(copy->recipients, NULL, NULL);
    MilterCopy *marked[LACKS_BOTH + 1] = {0};
    MilterVerdict verdict = MILTER_VERDICT_UNSET;

    g_ptr_array_set_size(copy->recipients, 0);
    for (unsigned i = 0; i < recipients->len; i++) {
        unsigned index = GPOINTER_TO_UINT(g_hash_table_lookup(indexes, recipients->pdata[i]));
        MilterCopy **own = &marked[rulings[index].lacks];

        if (!*own) {
            *own = i == 0 ? copy : milter_result_add_copy(result, smime_entity_copy(copy->entity));
            (*own)->kind = copy->kind;
        }
        g_ptr_array_add((*own)->recipients, recipients->pdata[i]);
        verdict = ((const MilterOutcome *)result->outcomes->pdata[index])->verdict;
    }
    for (unsigned lacks = 1; lacks <= LACKS_BOTH; lacks++)
        if (marked[lacks])
            mark(config, marked[lacks]->entity, lacks, verdict);
}

static void tag(const MilterPlan *plan, const Ruling *rulings, MilterResult *result)
{
    g_autoptr(GHashTable) indexes = g_hash_table_new(NULL, NULL);

    for (unsigned i = 0; i < plan->recipients->len; i++)
        g_hash_table_insert(indexes, (void *)milter_plan_recipient(plan, i)->path, GUINT_TO_POINTER(i));
    for (unsigned i = 0, count = result->copies->len; i < count; i++)
        tag_copy(plan->gateway->config, rulings, indexes, result->copies->pdata[i], result);
}

/* Replaces the copies by one for all recipients. It has no verdict, because theirs may differ. */
static void keep_as_received(const MilterPlan *plan, const SmimeEntity *header, MilterResult *result)
{
    SmimeEntity *entity = smime_entity_copy(header);
    const char *why = result->arrived_encrypted ? " quarantined" : NULL;

    for (unsigned i = 0; !why && i < result->copies->len; i++)
        why = smime_entity_get(((const MilterCopy *)result->copies->pdata[i])->entity,
                               MILTER_NOT_DECRYPTED_FIELD);
    if (why)
        smime_entity_prepend(entity, MILTER_NOT_DECRYPTED_FIELD, why);
    g_ptr_array_set_size(result->copies, 0);

    MilterCopy *copy = milter_result_add_copy(result, entity);
    copy->kind = MILTER_COPY_AS_RECEIVED;
    for (unsigned i = 0; i < plan->recipients->len; i++) {
        MilterOutcome *outcome = result->outcomes->pdata[i];

        g_ptr_array_add(copy->recipients, (void *)milter_plan_recipient(plan, i)->path);
        outcome->profile = outcome->cipher = NULL;
        outcome->verdict = MILTER_VERDICT_UNSET;
        outcome->cades = CMS_CADES_NONE;
        outcome->proven_at = 0;
        if (!plan->message->takes_routes) /* otherwise the gate opens it after its release */
            milter_outcome_add_reason(outcome,
                                      "the message stays as received, because its recipients would need "
                                      "different copies");
    }
}

static void quarantine(const MilterPlan *plan, const SmimeEntity *header, const Ruling *rulings,
                       const char *text, MilterResult *result)
{
    unsigned lacks = 0;

    for (unsigned i = 0; i < plan->recipients->len; i++) {
        MilterOutcome *outcome = result->outcomes->pdata[i];

        lacks |= rulings[i].lacks;
        outcome->action = MILTER_ACTION_QUARANTINE;
        if (rulings[i].answer != ANSWER_QUARANTINE) {
            outcome->cause = MILTER_CAUSE_OTHER_RECIPIENT;
            milter_outcome_add_reason(outcome, text);
        }
    }
    if (result->copies->len > 1)
        keep_as_received(plan, header, result);
    mark(plan->gateway->config, ((MilterCopy *)result->copies->pdata[0])->entity, lacks,
         ((const MilterOutcome *)result->outcomes->pdata[0])->verdict);
    result->quarantine = text_ascii(text);
}

/* Such a recipient must not get the message as it was received, when it is released from the quarantine. */
static bool has_protected_recipient(const MilterPlan *plan)
{
    for (unsigned i = 0; i < plan->recipients->len; i++) {
        const MilterRecipientPlan *recipient = milter_plan_recipient(plan, i);

        if (!recipient->inbound && milter_recipient_action(recipient) != MILTER_ACTION_PASS)
            return true;
    }
    return false;
}

bool milter_inbound_enforce(const MilterPlan *plan, const SmimeEntity *header, MilterResult *result,
                            GError **error)
{
    const Config *config = plan->gateway->config;

    if (config->inbound_sections->len == 0 || plan->message->submitted)
        return true;

    g_autoptr(MilterInboundSections) sections = milter_inbound_sections_new(plan);
    g_autofree Ruling *rulings = g_new0(Ruling, plan->recipients->len);
    Answer answer = ANSWER_ACCEPT;
    unsigned deciding = 0;

    for (unsigned i = 0; i < plan->recipients->len; i++) {
        if (!milter_plan_recipient(plan, i)->inbound)
            continue;

        g_autoptr(GPtrArray) found =
            milter_inbound_sections_for(sections, milter_plan_recipient(plan, i)->address, error);
        if (!found)
            return false;
        rulings[i] = ruling_for(plan, result, found, milter_plan_recipient(plan, i));
        record(&rulings[i], result->outcomes->pdata[i]);
        if (rulings[i].answer > answer) {
            answer = rulings[i].answer;
            deciding = i;
        }
    }
    if (answer == ANSWER_ACCEPT)
        return true;

    g_autofree char *description = describe(&rulings[deciding]);
    g_autofree char *text =
        g_strdup_printf("<%s>: %s", milter_plan_recipient(plan, deciding)->path->address, description);

    if (answer == ANSWER_TAG)
        tag(plan, rulings, result);
    else if (answer == ANSWER_QUARANTINE && !has_protected_recipient(plan))
        quarantine(plan, header, rulings, text, result);
    else
        refuse(rulings, text, answer, result);
    return true;
}
