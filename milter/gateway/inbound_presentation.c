#include "milter/gateway/inbound_presentation.h"

#include "milter/gateway/inner_header.h"
#include "smime/deliverable.h"
#include "smime/kind.h"
#include "smime/layer_content.h"
#include "smime/unprotected_text.h"

/* What the layers around an entity mean for it. */
typedef struct {
    bool carried;   /* the MTA is known to deliver its bytes */
    bool exposed;   /* the message passes, but no signature around it does: its text is anybody's */
    bool may_strip; /* no signature around it stays */
} Setting;

static bool present(MilterPresentation *job, unsigned depth, Setting setting, SmimeEntity **shown,
                    GError **error);

static bool has_passed(const MilterInboundLayer *peel)
{
    const MilterSignatureResult *best = milter_signature_results_best(peel->findings);

    return best && best->verdict == MILTER_VERDICT_PASS;
}

static bool is_last(const MilterPresentation *job, unsigned depth)
{
    return depth + 1 == job->peels->len;
}

/* Whether a signature's wrapper can be delivered under a pass. */
static bool is_bare(MilterPresentation *job, const MilterInboundLayer *peel, bool *is, GError **error)
{
    g_autoptr(GError) cause = NULL;

    *is = !peel->layer->has_footer && smime_check_wrapper_text(peel->entity, &cause)
        && smime_is_named_p7m(peel->entity);
    if (!*is)
        job->note = "unsigned text around the signature was removed";
    return !error_is(cause, ERROR_SYSTEM) || fail_with(error, &cause);
}

static bool present_last(MilterPresentation *job, const MilterInboundLayer *peel, Setting setting,
                         SmimeEntity **shown, GError **error)
{
    bool fit = setting.carried;

    if (!fit && !smime_is_deliverable(peel->entity, &fit, error))
        return false;
    if (fit && peel->layer && setting.exposed && !is_bare(job, peel, &fit, error))
        return false;
    if (!fit)
        *shown = peel->layer ? smime_deliverable_p7m(peel->layer, error)
                             : smime_deliverable_copy(peel->entity, &job->config->limits, error);
    return fit || *shown;
}

/* The entity at `depth`, or what is `shown` for it, for use outside its layer. There it keeps only its
 * Content-* fields. */
static SmimeEntity *take_out(const MilterPresentation *job, unsigned depth, const SmimeEntity *shown,
                             GError **error)
{
    const SmimeEntity *entity = milter_inbound_layer_at(job->peels, depth)->entity;

    if (is_last(job, depth) && !smime_has_layer(entity))
        return milter_inner_header_attach(job->header, entity, shown ? shown : entity, job->config, error);
    return smime_entity_copy(shown ? shown : entity);
}

/* For a signature that cannot stay in place. `intact` tells that its content is readable as it was signed. */
static SmimeEntity *rewrap(MilterPresentation *job, unsigned depth, const SmimeEntity *inner, bool intact,
                           GError **error)
{
    const SmimeLayer *layer = milter_inbound_layer_at(job->peels, depth)->layer;
    SmimeEntity *clear = NULL;

    if (intact
        && (!smime_deliverable_clear_signed(layer, layer->clear || job->compact, &clear, error) || clear))
        return clear;

    g_autoptr(SmimeEntity) content = take_out(job, depth + 1, inner, error);
    if (!content)
        return NULL;
    if (!job->compact)
        return smime_deliverable_with_p7m(layer, content, &job->config->limits, error);
    job->note = "the signature was removed, as the mail would be too large with it";
    return smime_deliverable_copy(content, &job->config->limits, error);
}

static bool present_layer(MilterPresentation *job, unsigned depth, Setting setting, SmimeEntity **shown,
                          GError **error)
{
    const MilterInboundLayer *peel = milter_inbound_layer_at(job->peels, depth);
    bool is_signature = peel->layer->object->type == CMS_SIGNED;
    bool remove = !is_signature || (setting.may_strip && has_passed(peel));
    bool stays = !remove && peel->layer->clear;
    g_autoptr(SmimeEntity) inner = NULL;

    if (stays && !setting.carried && !smime_is_deliverable(peel->entity, &stays, error))
        return false;

    Setting inside = {stays, setting.exposed && !has_passed(peel), setting.may_strip && remove};
    if (!present(job, depth + 1, inside, &inner, error))
        return false;
    /* Somebody else's signature goes, if it covers unsigned text around the author's. */
    if (remove
        || (inside.exposed
            && (job->note
                || !smime_check_header_text(milter_inbound_layer_at(job->peels, depth + 1)->entity, NULL))))
        return (*shown = take_out(job, depth + 1, inner, error)) != NULL;

    /* Clients take the first lines of bare text for a header. Mail that came so is not ours to mend. */
    bool intact = !inner && ((depth == 0 && stays) || !smime_content_is_headerless(peel->layer));
    stays = stays && intact;
    if (stays && setting.exposed && !is_bare(job, peel, &stays, error))
        return false;
    return stays || (*shown = rewrap(job, depth, inner, intact, error));
}

/* *shown is NULL if the reader is to see the peel's own entity. */
static bool present(MilterPresentation *job, unsigned depth, Setting setting, SmimeEntity **shown,
                    GError **error)
{
    *shown = NULL;
    return is_last(job, depth)
        ? present_last(job, milter_inbound_layer_at(job->peels, depth), setting, shown, error)
        : present_layer(job, depth, setting, shown, error);
}

/* Signatures outside the innermost envelope cover ciphertext, and go with it. */
bool milter_present(MilterPresentation *job, SmimeEntity **content, GError **error)
{
    Setting setting = {job->first == 0, job->passed,
                       job->passed && job->config->signatures == CONFIG_SIGNATURES_STRIP};
    g_autoptr(SmimeEntity) shown = NULL;

    for (unsigned depth = 0; depth < job->first; depth++)
        setting.exposed = setting.exposed && !has_passed(milter_inbound_layer_at(job->peels, depth));
    job->note = NULL;
    if (!present(job, job->first, setting, &shown, error))
        return false;
    *content = job->first == 0 ? g_steal_pointer(&shown) : take_out(job, job->first, shown, error);
    return job->first == 0 || *content;
}
