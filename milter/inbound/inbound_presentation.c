#include "milter/inbound/inbound_presentation.h"

#include "cms/profile/intl.h"
#include "milter/inbound/inner_header.h"
#include "smime/deliverable.h"
#include "smime/kind.h"
#include "smime/layer_content.h"
#include "smime/unprotected_text.h"

/* What the layers around an entity mean for it. */
typedef struct {
    bool carried;         /* the MTA is known to deliver its bytes */
    bool unauthenticated; /* the message passes, but no signature around this entity does */
    bool may_strip;       /* a change to it breaks no signature that stays in place */
} Context;

static bool present(MilterPresentation *job, unsigned depth, Context context, SmimeEntity **shown,
                    GError **error);

static bool has_passed(const MilterInboundLayer *layer)
{
    const MilterSignatureResult *best = milter_signature_results_best(layer->signatures);

    return best && best->verdict == MILTER_VERDICT_PASS;
}

static bool is_international(const MilterSignatureResult *signature)
{
    return signature->profile == &cms_profile_intl;
}

/* Whether the policy removes the layer's signatures, or all but its international ones. */
static bool is_stripped(const Config *config, const MilterInboundLayer *layer)
{
    for (unsigned i = 0; i < layer->signatures->len; i++) {
        const MilterSignatureResult *signature = layer->signatures->pdata[i];

        if (signature->verdict == MILTER_VERDICT_PASS
            && (config->signatures == CONFIG_SIGNATURES_STRIP || !is_international(signature)))
            return true;
    }
    return false;
}

/* Of CmsSignerInfo, borrowed: the signers that stay in a layer that is stripped. */
static GPtrArray *remaining_signers(const Config *config, const MilterInboundLayer *layer)
{
    GPtrArray *signers = g_ptr_array_new();

    for (unsigned i = 0; config->signatures == CONFIG_SIGNATURES_STRIP_NATIONAL && i < layer->signatures->len;
         i++) {
        const MilterSignatureResult *signature = layer->signatures->pdata[i];

        if (is_international(signature))
            g_ptr_array_add(signers, (void *)signature->signer_info);
    }
    return signers;
}

static bool is_last(const MilterPresentation *job, unsigned depth)
{
    return depth + 1 == job->layers->len;
}

/* Whether a signature's wrapper has no unsigned text, so that it can be delivered with the verdict "pass". */
static bool is_bare(MilterPresentation *job, const MilterInboundLayer *layer, bool *is, GError **error)
{
    g_autoptr(GError) failure = NULL;

    *is = !layer->smime->has_footer && smime_check_wrapper_text(layer->entity, &failure)
        && smime_is_named_p7m(layer->entity);
    if (!*is)
        job->note = "unsigned text around the signature was removed";
    return !error_is(failure, ERROR_SYSTEM) || fail_with(error, &failure);
}

static bool present_last(MilterPresentation *job, const MilterInboundLayer *layer, Context context,
                         SmimeEntity **shown, GError **error)
{
    bool deliverable = context.carried;

    if (!deliverable && !smime_is_deliverable(layer->entity, &deliverable, error))
        return false;
    if (deliverable && layer->smime && context.unauthenticated && !is_bare(job, layer, &deliverable, error))
        return false;
    if (!deliverable)
        *shown = layer->smime ? smime_deliverable_p7m(layer->smime, error)
                              : smime_deliverable_copy(layer->entity, &job->config->limits, error);
    return deliverable || *shown;
}

/* Prepares the entity at `depth`, or its replacement `shown`, for use outside its layer. There it keeps only
 * its Content-* fields. */
static SmimeEntity *take_out(const MilterPresentation *job, unsigned depth, const SmimeEntity *shown,
                             GError **error)
{
    const SmimeEntity *entity = milter_inbound_layer_at(job->layers, depth)->entity;

    if (is_last(job, depth) && !smime_has_layer(entity))
        return milter_inner_header_attach(job->header, entity, shown ? shown : entity, job->config, error);
    return smime_entity_copy(shown ? shown : entity);
}

/* For a signature that cannot stay in place. `intact` tells that its content is readable as it was signed.
 * `signers` is NULL for all. */
static SmimeEntity *rewrap(MilterPresentation *job, unsigned depth, const SmimeEntity *inner, bool intact,
                           const GPtrArray *signers, GError **error)
{
    const SmimeLayer *smime = milter_inbound_layer_at(job->layers, depth)->smime;
    SmimeEntity *clear = NULL;

    if (intact
        && (!smime_deliverable_clear_signed(smime, signers, smime->clear || job->compact, &clear, error)
            || clear))
        return clear;

    g_autoptr(SmimeEntity) content = take_out(job, depth + 1, inner, error);
    if (!content)
        return NULL;
    if (!job->compact)
        return smime_deliverable_with_p7m(smime, content, &job->config->limits, error);
    job->note = "the signature was removed, as the mail would be too large with it";
    return smime_deliverable_copy(content, &job->config->limits, error);
}

/* A signature around an opaque layer cannot stay in place, because that layer is opened for the reader. */
static bool becomes_attachment(const MilterPresentation *job, unsigned depth)
{
    return !is_last(job, depth + 1) && !milter_inbound_layer_at(job->layers, depth + 1)->smime->clear;
}

static bool present_layer(MilterPresentation *job, unsigned depth, Context context, SmimeEntity **shown,
                          GError **error)
{
    const MilterInboundLayer *layer = milter_inbound_layer_at(job->layers, depth);
    bool is_signature = layer->smime->object->type == CMS_SIGNED;
    g_autoptr(GPtrArray) remaining = is_signature && context.may_strip && is_stripped(job->config, layer)
        ? remaining_signers(job->config, layer)
        : NULL;
    bool remove = !is_signature || (remaining && remaining->len == 0);
    bool stays = !remove && layer->smime->clear;
    g_autoptr(SmimeEntity) inner = NULL;

    if (stays && !context.carried && !smime_is_deliverable(layer->entity, &stays, error))
        return false;

    bool frees_content = remove
        || (job->config->signatures == CONFIG_SIGNATURES_STRIP_NATIONAL && becomes_attachment(job, depth));
    Context inside = {stays, context.unauthenticated && !has_passed(layer),
                      context.may_strip && frees_content};
    if (!present(job, depth + 1, inside, &inner, error))
        return false;
    /* Somebody else's signature is removed if it covers unsigned text around the author's signature. */
    if (remove
        || (inside.unauthenticated
            && (job->note
                || !smime_check_header_text(milter_inbound_layer_at(job->layers, depth + 1)->entity, NULL))))
        return (*shown = take_out(job, depth + 1, inner, error)) != NULL;

    /* Mail programs take the first lines of text without a MIME header for a header. If the mail arrived in
     * that form, it is left as it is. */
    bool intact = !inner && ((depth == 0 && stays) || !smime_content_is_headerless(layer->smime));
    stays = stays && intact && !remaining;
    if (stays && context.unauthenticated && !is_bare(job, layer, &stays, error))
        return false;
    return stays || (*shown = rewrap(job, depth, inner, intact, remaining, error));
}

/* *shown is NULL if the reader gets the layer's own entity. */
static bool present(MilterPresentation *job, unsigned depth, Context context, SmimeEntity **shown,
                    GError **error)
{
    *shown = NULL;
    return is_last(job, depth)
        ? present_last(job, milter_inbound_layer_at(job->layers, depth), context, shown, error)
        : present_layer(job, depth, context, shown, error);
}

/* Signatures outside the innermost encrypted layer cover ciphertext, and are removed with it. */
bool milter_inbound_present(MilterPresentation *job, SmimeEntity **content, GError **error)
{
    Context context = {job->first == 0, job->passed,
                       job->passed && job->config->signatures != CONFIG_SIGNATURES_KEEP};
    g_autoptr(SmimeEntity) shown = NULL;

    for (unsigned depth = 0; depth < job->first; depth++)
        context.unauthenticated =
            context.unauthenticated && !has_passed(milter_inbound_layer_at(job->layers, depth));
    job->note = NULL;
    if (!present(job, job->first, context, &shown, error))
        return false;
    *content = job->first == 0 ? g_steal_pointer(&shown) : take_out(job, job->first, shown, error);
    return job->first == 0 || *content;
}
