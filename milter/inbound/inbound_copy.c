#include "milter/inbound/inbound_copy.h"

#include "milter/gateway/forged_fields.h"
#include "milter/gateway/subject_tags.h"
#include "milter/inbound/inbound_presentation.h"
#include "milter/inbound/inner_header.h"
#include "milter/inbound/learning.h"
#include "milter/inbound/pending.h"
#include "milter/inbound/verdict_field.h"
#include "smime/wrap.h"

#include <inttypes.h>
#include <string.h>

enum {
    USUAL_SIZE_LIMIT = 10240000, /* Postfix's default */
    /* How much the inner layers may add to the header. Postfix needs time for each field. */
    ADDED_SIZE_MAX = 64 << 10,
    ADDED_FIELDS_MAX = 500,
    TRACE_SIZE = 1 << 10, /* what an MTA adds to a copy */
};

static const MilterInboundLayer *layer_at(const MilterInboundState *state, unsigned depth)
{
    return milter_inbound_layer_at(state->layers, depth);
}

/* Each layer's signature covers all the content. So one pass is enough, unless another layer's signature is
 * broken. */
static const MilterSignatureResult *deciding_signature(const MilterInboundState *state)
{
    const MilterSignatureResult *deciding = NULL;

    for (unsigned depth = state->layers->len; depth-- > 0;) {
        const MilterSignatureResult *best = milter_signature_results_best(layer_at(state, depth)->signatures);

        if (best && best->verdict == MILTER_VERDICT_FAIL)
            return best;
        if (best && (!deciding || best->verdict < deciding->verdict))
            deciding = best;
    }
    return deciding;
}

MilterVerdict milter_inbound_verdict(const MilterInboundState *state)
{
    const MilterSignatureResult *deciding = deciding_signature(state);

    return deciding ? deciding->verdict : MILTER_VERDICT_UNSET;
}

static MilterCause why_not_decrypted(const MilterInboundState *state)
{
    return layer_at(state, state->layers->len - 1)->not_decrypted;
}

static char *verdict_field(const MilterInboundState *state, const MilterSignatureResult *deciding)
{
    g_autoptr(GPtrArray) listed = g_ptr_array_new();

    g_ptr_array_add(listed, (void *)deciding);
    for (unsigned depth = 0; depth < state->layers->len; depth++) {
        const GPtrArray *signatures = layer_at(state, depth)->signatures;

        for (unsigned i = 0; signatures && i < signatures->len; i++)
            if (signatures->pdata[i] != deciding)
                g_ptr_array_add(listed, signatures->pdata[i]);
    }
    return milter_verdict_field(state->plan->gateway->config->hostname, listed);
}

static void set_outcome(MilterOutcome *outcome, const CmsDecryption *decryption,
                        const MilterSignatureResult *signature, MilterReason reason)
{
    bool verified = signature && signature->verdict != MILTER_VERDICT_NONE;
    const CmsProfile *profile = signature ? signature->profile : NULL;

    outcome->action = verified ? MILTER_ACTION_VERIFY : MILTER_ACTION_PASS;
    if (decryption) {
        outcome->action = verified ? MILTER_ACTION_DECRYPT_VERIFY : MILTER_ACTION_DECRYPT;
        outcome->cipher = decryption->name;
        profile = decryption->profile;
    }
    outcome->profile = profile ? profile->name : NULL;
    outcome->verdict = signature ? signature->verdict : MILTER_VERDICT_UNSET;
    outcome->cades = signature ? signature->cades : CMS_CADES_NONE;
    outcome->proven_at = signature ? signature->proven_at : 0;
    outcome->cause = !reason.cause && signature ? signature->cause : reason.cause;
    g_free(outcome->reason);
    if (!reason.text && verified)
        reason.text = signature->verdict == MILTER_VERDICT_PASS ? signature->remark : signature->reason;
    outcome->reason = g_strdup(reason.text);
}

static void add_fields(const MilterInboundState *state, const CmsDecryption *decryption,
                       const MilterSignatureResult *signature, SmimeEntity *entity)
{
    g_autofree char *verdict = signature ? verdict_field(state, signature) : NULL;

    if (why_not_decrypted(state)) {
        g_autofree char *value = g_strconcat(" ", milter_cause_name(why_not_decrypted(state)), NULL);
        smime_entity_prepend(entity, MILTER_NOT_DECRYPTED_FIELD, value);
    }
    if (decryption) {
        g_autofree char *value =
            g_strdup_printf(" profile=%s cipher=%s", decryption->profile->name, decryption->name);
        smime_entity_prepend(entity, MILTER_DECRYPTED_FIELD, value);
    }
    if (verdict)
        smime_entity_prepend(entity, MILTER_VERDICT_FIELD, verdict);
    milter_tags_set(state->plan->gateway->config, entity,
                    signature ? signature->verdict : MILTER_VERDICT_UNSET);
}

/* Goes from the outermost layer inwards, so that the innermost signature's certificate wins. A store that
 * cannot be written does not delay the mail. Returns the error as a note for the log, or NULL. */
static char *learn(const MilterInboundState *state, bool passed, const char **pending_note)
{
    g_autoptr(GError) error = NULL;

    for (unsigned depth = 0; depth < state->layers->len; depth++) {
        const GPtrArray *signatures = layer_at(state, depth)->signatures;

        for (unsigned i = 0; signatures && i < signatures->len; i++) {
            const MilterSignatureResult *signature = signatures->pdata[i];

            if ((passed && signature->verdict == MILTER_VERDICT_PASS
                 && !milter_learn(state->plan, signature, &error))
                || !milter_keep_pending(state->plan, signature, pending_note, &error))
                return g_strconcat("nothing learned: ", error->message, NULL);
        }
    }
    return NULL;
}

/* If the MTA's limit is unknown, the usual one is assumed. An MTA that has accepted a larger message has a
 * higher limit, but we know only that this message's size fits. */
static uint64_t size_limit(const MilterMessage *message)
{
    uint64_t size = smime_entity_size(message->entity);
    uint64_t known = message->capacity ? message->capacity->ask(message->capacity) : 0;

    if (known)
        return MAX(known, size);
    return size <= USUAL_SIZE_LIMIT ? USUAL_SIZE_LIMIT : size + ADDED_SIZE_MAX;
}

static bool check_fits(const MilterInboundState *state, const SmimeEntity *copy, GError **error)
{
    uint64_t limit = size_limit(state->plan->message), size = smime_entity_header_size(copy);

    if (size > smime_entity_header_size(state->header) + ADDED_SIZE_MAX
        || copy->fields->len > state->header->fields->len + ADDED_FIELDS_MAX)
        return fail(error, ERROR_LIMIT,
                    "opening the mail would add more than %d fields or %d KiB to its header",
                    ADDED_FIELDS_MAX, ADDED_SIZE_MAX >> 10);
    return size + blob_size(copy->body) <= limit
        || fail_detailed(error, ERROR_LIMIT, ERROR_DETAIL_MTA_LIMIT,
                         "the opened mail would be larger than %" PRIu64 " bytes (message_size_limit)",
                         limit);
}

/* A copy for only some of the recipients may have to be re-injected, and the MTA then limits its header. */
static bool check_reinjectable(const MilterMessage *message, const SmimeEntity *copy, unsigned recipients,
                               GError **error)
{
    size_t limit = recipients < message->recipients->len ? message->reinjected_header_limit : 0;

    return limit == 0 || smime_entity_header_size(copy) + TRACE_SIZE <= limit
        || fail_detailed(error, ERROR_LIMIT, ERROR_DETAIL_MTA_LIMIT,
                         "the header of the opened mail would be larger than the MTA's %zu bytes", limit);
}

static SmimeEntity *build_form(const MilterInboundState *state, MilterPresentation *job,
                               const CmsDecryption *decryption, const MilterSignatureResult *signature,
                               GError **error)
{
    g_autoptr(SmimeEntity) content = NULL;

    if (!milter_inbound_present(job, &content, error))
        return NULL;

    g_autoptr(SmimeEntity) copy =
        content ? smime_replace_content(job->header, content) : smime_entity_copy(job->header);
    add_fields(state, decryption, signature, copy);
    return check_fits(state, copy, error) ? g_steal_pointer(&copy) : NULL;
}

/* Builds the most complete form that the MTA will accept. *note is set if something was left out. */
static SmimeEntity *build_copy(const MilterInboundState *state, unsigned inside,
                               const MilterSignatureResult *signature, const char **note, GError **error)
{
    const Config *config = state->plan->gateway->config;
    const CmsDecryption *decryption = inside ? layer_at(state, inside - 1)->decryption : NULL;
    g_autoptr(SmimeEntity) header = milter_inner_header_merge(state->header, state->layers, config);
    MilterPresentation job = {config, state->layers, header, inside,
                              signature && signature->verdict == MILTER_VERDICT_PASS};
    g_autoptr(GError) failure = NULL;
    SmimeEntity *copy = build_form(state, &job, decryption, signature, &failure);

    job.compact = error_is(failure, ERROR_LIMIT);
    if (job.compact)
        copy = build_form(state, &job, decryption, signature, error);
    else if (!copy)
        g_propagate_error(error, g_steal_pointer(&failure));
    *note = job.note;
    return copy;
}

bool milter_inbound_add_copy(const MilterInboundState *state, const GPtrArray *recipients,
                             MilterReason reason, GError **error)
{
    const MilterSignatureResult no_signature = {MILTER_VERDICT_NONE, .reason = (char *)"no signature"},
                                *signature = deciding_signature(state);
    const CmsDecryption *decryption = NULL;
    const char *left_out = NULL;
    unsigned decrypted_layers = 0, inside = 0;
    g_autoptr(GError) failure = NULL;
    MilterCopy *copy = NULL;

    for (unsigned depth = 0; depth < state->layers->len; depth++) {
        const MilterInboundLayer *layer = layer_at(state, depth);

        if (layer->decryption) {
            decryption = layer->decryption;
            inside = depth + 1;
            decrypted_layers++;
        }
        if (!reason.text && depth + 1 < state->layers->len && layer->smime->has_footer)
            reason.text = "unprotected text after the S/MIME data was removed";
    }
    if (!signature && state->layers->len > 1)
        signature = &no_signature;

    g_autoptr(SmimeEntity) entity = signature || why_not_decrypted(state)
        ? build_copy(state, inside, signature, &left_out, &failure)
        : NULL;
    if (entity && !check_reinjectable(state->plan->message, entity, recipients->len, &failure))
        g_clear_pointer(&entity, smime_entity_free);
    if (entity) {
        copy = milter_result_add_copy(state->result, g_steal_pointer(&entity));
        copy->kind = MILTER_COPY_AS_RECEIVED + decrypted_layers;
    } else if (error_is(failure, ERROR_LIMIT) && !layer_at(state, 0)->smime) {
        if (signature)
            reason = (MilterReason){MILTER_CAUSE_TOO_LARGE,
                                    "the mail is too large to take a verdict (message_size_limit)"};
    } else if (failure) {
        return fail_with(error, &failure);
    }

    bool learns = signature && signature->verdict != MILTER_VERDICT_FAIL && !state->result->observed;
    const char *pending_note = NULL;
    g_autofree char *learning_error =
        learns ? learn(state, signature->verdict == MILTER_VERDICT_PASS, &pending_note) : NULL;
    if (left_out && !reason.text)
        reason.text = left_out;
    for (unsigned i = 0; i < recipients->len; i++) {
        const MilterRecipientPlan *recipient = recipients->pdata[i];
        MilterOutcome *outcome = state->result->outcomes->pdata[recipient->index];

        set_outcome(outcome, decryption, signature, reason);
        if (learning_error || pending_note)
            milter_outcome_add_reason(outcome, learning_error ? learning_error : pending_note);
        if (copy)
            g_ptr_array_add(copy->recipients, (void *)recipient->path);
    }
    return true;
}
