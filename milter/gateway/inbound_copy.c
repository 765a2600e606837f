#include "milter/gateway/inbound_copy.h"

#include "milter/gateway/forged_fields.h"
#include "milter/gateway/inbound_presentation.h"
#include "milter/gateway/inner_header.h"
#include "milter/gateway/learning.h"
#include "milter/gateway/subject_tags.h"
#include "milter/gateway/verdict_field.h"
#include "smime/wrap.h"

#include <inttypes.h>
#include <string.h>

enum {
    USUAL_SIZE_LIMIT = 10240000, /* Postfix's default */
    /* What opening may add to the header. Postfix needs time for each field. */
    ADDED_SIZE_MAX = 64 << 10,
    ADDED_FIELDS_MAX = 500,
    TRACE_SIZE = 1 << 10, /* what an MTA adds to a copy */
};

static const MilterInboundLayer *peel_at(const MilterInboundState *opened, unsigned depth)
{
    return milter_inbound_layer_at(opened->peels, depth);
}

/* Any layer covers all the content, so one pass suffices, unless another layer's signature is broken. */
static const MilterSignatureResult *deciding_finding(const MilterInboundState *opened)
{
    const MilterSignatureResult *deciding = NULL;

    for (unsigned depth = opened->peels->len; depth-- > 0;) {
        const MilterSignatureResult *best = milter_signature_results_best(peel_at(opened, depth)->findings);

        if (best && best->verdict == MILTER_VERDICT_FAIL)
            return best;
        if (best && (!deciding || best->verdict < deciding->verdict))
            deciding = best;
    }
    return deciding;
}

static char *verdict_field(const MilterInboundState *opened, const MilterSignatureResult *deciding)
{
    g_autoptr(GPtrArray) listed = g_ptr_array_new();

    g_ptr_array_add(listed, (void *)deciding);
    for (unsigned depth = 0; depth < opened->peels->len; depth++) {
        const GPtrArray *findings = peel_at(opened, depth)->findings;

        for (unsigned i = 0; findings && i < findings->len; i++)
            if (findings->pdata[i] != deciding)
                g_ptr_array_add(listed, findings->pdata[i]);
    }
    return milter_verdict_field(opened->plan->gateway->config->hostname, listed);
}

static void set_outcome(MilterOutcome *outcome, const CmsDecryption *decryption,
                        const MilterSignatureResult *finding, MilterReason reason)
{
    bool verified = finding && finding->verdict != MILTER_VERDICT_NONE;
    const CmsProfile *profile = finding ? finding->profile : NULL;

    outcome->action = verified ? MILTER_ACTION_VERIFY : MILTER_ACTION_PASS;
    if (decryption) {
        outcome->action = verified ? MILTER_ACTION_DECRYPT_VERIFY : MILTER_ACTION_DECRYPT;
        outcome->cipher = decryption->name;
        profile = decryption->profile;
    }
    outcome->profile = profile ? profile->name : NULL;
    outcome->verdict = finding ? finding->verdict : MILTER_VERDICT_UNSET;
    outcome->cades = finding ? finding->cades : CMS_CADES_NONE;
    outcome->proven_at = finding ? finding->proven_at : 0;
    outcome->cause = !reason.cause && finding ? finding->cause : reason.cause;
    g_free(outcome->reason);
    if (!reason.text && verified)
        reason.text = finding->verdict == MILTER_VERDICT_PASS ? finding->remark : finding->reason;
    outcome->reason = g_strdup(reason.text);
}

static void add_fields(const MilterInboundState *opened, const CmsDecryption *decryption,
                       const MilterSignatureResult *finding, SmimeEntity *entity)
{
    g_autofree char *verdict = verdict_field(opened, finding);

    if (decryption) {
        g_autofree char *value =
            g_strdup_printf(" profile=%s cipher=%s", decryption->profile->name, decryption->name);
        smime_entity_prepend(entity, MILTER_DECRYPTED_FIELD, value);
    }
    smime_entity_prepend(entity, MILTER_VERDICT_FIELD, verdict);
    milter_tags_add(opened->plan->gateway->config, entity, finding->verdict, decryption != NULL);
}

/* From the outermost layer inwards, so that the author's innermost word is the last. The mail is not held up
 * for a store that cannot be written; the result is a note for the log, or NULL. */
static char *learn(const MilterInboundState *opened)
{
    g_autoptr(GError) error = NULL;

    for (unsigned depth = 0; depth < opened->peels->len; depth++) {
        const GPtrArray *findings = peel_at(opened, depth)->findings;

        for (unsigned i = 0; findings && i < findings->len; i++) {
            const MilterSignatureResult *finding = findings->pdata[i];

            if (finding->verdict == MILTER_VERDICT_PASS && !milter_learn(opened->plan, finding, &error))
                return g_strconcat("nothing learned: ", error->message, NULL);
        }
    }
    return NULL;
}

/* An MTA that has taken more than the usual limit has another, and we know only that this size fits it. */
static uint64_t size_limit(const MilterMessage *message)
{
    uint64_t size = smime_entity_size(message->entity);
    uint64_t known = message->capacity ? message->capacity->ask(message->capacity) : 0;

    if (known)
        return MAX(known, size);
    return size <= USUAL_SIZE_LIMIT ? USUAL_SIZE_LIMIT : size + ADDED_SIZE_MAX;
}

static bool check_fits(const MilterInboundState *opened, const SmimeEntity *copy, GError **error)
{
    uint64_t limit = size_limit(opened->plan->message), size = smime_entity_header_size(copy);

    if (size > smime_entity_header_size(opened->header) + ADDED_SIZE_MAX
        || copy->fields->len > opened->header->fields->len + ADDED_FIELDS_MAX)
        return fail(error, ERROR_LIMIT,
                    "opening the mail would add more than %d fields or %d KiB to its header",
                    ADDED_FIELDS_MAX, ADDED_SIZE_MAX >> 10);
    return size + blob_size(copy->body) <= limit
        || fail_detailed(error, ERROR_LIMIT, ERROR_DETAIL_MTA_LIMIT,
                         "the opened mail would be larger than %" PRIu64 " bytes (message_size_limit)",
                         limit);
}

/* A copy for only some of the recipients may have to go through the MTA's door again. */
static bool check_reinjectable(const MilterMessage *message, const SmimeEntity *copy, unsigned recipients,
                               GError **error)
{
    size_t limit = recipients < message->recipients->len ? message->reinjected_header_limit : 0;

    return limit == 0 || smime_entity_header_size(copy) + TRACE_SIZE <= limit
        || fail_detailed(error, ERROR_LIMIT, ERROR_DETAIL_MTA_LIMIT,
                         "the header of the opened mail would be larger than the MTA's %zu bytes", limit);
}

static SmimeEntity *build_form(const MilterInboundState *opened, MilterPresentation *job,
                               const CmsDecryption *decryption, const MilterSignatureResult *finding,
                               GError **error)
{
    g_autoptr(SmimeEntity) content = NULL;

    if (!milter_present(job, &content, error))
        return NULL;

    g_autoptr(SmimeEntity) copy =
        content ? smime_replace_content(job->header, content) : smime_entity_copy(job->header);
    add_fields(opened, decryption, finding, copy);
    return check_fits(opened, copy, error) ? g_steal_pointer(&copy) : NULL;
}

/* In the fullest form that the MTA will take. *note is set if something was left out. */
static SmimeEntity *build_copy(const MilterInboundState *opened, unsigned inside,
                               const MilterSignatureResult *finding, const char **note, GError **error)
{
    const Config *config = opened->plan->gateway->config;
    const CmsDecryption *decryption = inside ? peel_at(opened, inside - 1)->decryption : NULL;
    g_autoptr(SmimeEntity) header = milter_inner_header_merge(opened->header, opened->peels, config);
    MilterPresentation job = {config, opened->peels, header, inside, finding->verdict == MILTER_VERDICT_PASS};
    g_autoptr(GError) cause = NULL;
    SmimeEntity *copy = build_form(opened, &job, decryption, finding, &cause);

    job.compact = error_is(cause, ERROR_LIMIT);
    if (job.compact)
        copy = build_form(opened, &job, decryption, finding, error);
    else if (!copy)
        g_propagate_error(error, g_steal_pointer(&cause));
    *note = job.note;
    return copy;
}

bool milter_inbound_add_copy(const MilterInboundState *opened, const GPtrArray *steps, MilterReason reason,
                             GError **error)
{
    const MilterSignatureResult no_signature = {MILTER_VERDICT_NONE, .reason = (char *)"no signature"},
                                *finding = deciding_finding(opened);
    const CmsDecryption *decryption = NULL;
    const char *left_out = NULL;
    unsigned envelopes = 0, inside = 0;
    g_autoptr(GError) cause = NULL;
    MilterCopy *copy = NULL;

    for (unsigned depth = 0; depth < opened->peels->len; depth++) {
        const MilterInboundLayer *peel = peel_at(opened, depth);

        if (peel->decryption) {
            decryption = peel->decryption;
            inside = depth + 1;
            envelopes++;
        }
        if (!reason.text && depth + 1 < opened->peels->len && peel->layer->has_footer)
            reason.text = "unprotected text after the S/MIME data was removed";
    }
    if (!finding && opened->peels->len > 1)
        finding = &no_signature;

    g_autoptr(SmimeEntity) entity = finding ? build_copy(opened, inside, finding, &left_out, &cause) : NULL;
    if (entity && !check_reinjectable(opened->plan->message, entity, steps->len, &cause))
        g_clear_pointer(&entity, smime_entity_free);
    if (entity) {
        copy = milter_result_add_copy(opened->result, g_steal_pointer(&entity));
        copy->exposure = MILTER_AS_IT_CAME + envelopes;
    } else if (error_is(cause, ERROR_LIMIT) && !peel_at(opened, 0)->layer) {
        reason = (MilterReason){MILTER_CAUSE_TOO_LARGE,
                                "the mail is too large to take a verdict (message_size_limit)"};
    } else if (cause) {
        return fail_with(error, &cause);
    }

    bool teaches = finding && finding->verdict == MILTER_VERDICT_PASS && !opened->result->observed;
    g_autofree char *unlearned = teaches ? learn(opened) : NULL;
    if (unlearned || (left_out && !reason.text))
        reason.text = unlearned ? unlearned : left_out;
    for (unsigned i = 0; i < steps->len; i++) {
        const MilterStep *step = steps->pdata[i];

        set_outcome(opened->result->outcomes->pdata[step->index], decryption, finding, reason);
        if (copy)
            g_ptr_array_add(copy->recipients, (void *)step->recipient);
    }
    return true;
}
