#include "milter/gateway/inbound.h"

#include "base/budget.h"
#include "cms/content/compressed_data.h"
#include "cms/decrypt.h"
#include "milter/gateway/cert_lookup.h"
#include "milter/gateway/inbound_copy.h"
#include "milter/gateway/inbound_keys.h"
#include "milter/gateway/oracle_guard.h"
#include "smime/layer_content.h"

#include <string.h>

/* Where an entity lies, for body.smime-part: "" at the top, "1/" inside a CMS object, "1." inside a part. */
typedef struct {
    const SmimeEntity *entity;
    const char *section;
} Place;

static bool descend(MilterInboundState *opened, Place place, const GPtrArray *steps, GError **error);

static bool push_and_descend(MilterInboundState *opened, const MilterInboundLayer *peel, Place inner,
                             const GPtrArray *steps, GError **error)
{
    g_array_append_vals(opened->peels, peel, 1);

    bool done = descend(opened, inner, steps, error);
    g_array_set_size(opened->peels, opened->peels->len - 1);
    return done;
}

/* The entity is as far as these recipients get. */
static bool stop(MilterInboundState *opened, MilterInboundLayer last, const GPtrArray *steps,
                 MilterReason reason, GError **error)
{
    g_array_append_val(opened->peels, last);

    bool done = milter_inbound_add_copy(opened, steps, reason, error);
    g_array_set_size(opened->peels, opened->peels->len - 1);
    return done;
}

static bool stop_unreadable(MilterInboundState *opened, const SmimeEntity *entity, const GPtrArray *steps,
                            MilterReason why, GError **error)
{
    g_autoptr(GPtrArray) findings = milter_signature_results_new();

    milter_signature_results_add(findings, MILTER_VERDICT_NEUTRAL, why, NULL);
    return stop(opened, (MilterInboundLayer){entity, .findings = findings}, steps, MILTER_NO_REASON, error);
}

/* Errors that end the work on the whole message. */
static bool is_fatal(const GError *error)
{
    return error_is(error, ERROR_SYSTEM) || error_is(error, ERROR_LIMIT);
}

/* The section of the part that holds the CMS object (RFC 7281 3.2). */
static char *section_of(Place place, const SmimeLayer *layer)
{
    if (!layer->clear && g_str_has_suffix(place.section, "."))
        return g_strndup(place.section, strlen(place.section) - 1);
    return g_strconcat(place.section, layer->clear ? "2" : "1", NULL);
}

static char *section_inside(Place place, const SmimeLayer *layer)
{
    g_autofree char *own = section_of(place, layer);

    return layer->clear ? g_strconcat(place.section, "1.", NULL) : g_strconcat(own, "/", NULL);
}

static bool open_signed(MilterInboundState *opened, Place place, const SmimeLayer *layer,
                        const GPtrArray *steps, GError **error)
{
    g_autoptr(GPtrArray) findings = milter_signature_results_new();
    g_autofree char *section = section_of(place, layer);
    g_autofree char *inside = section_inside(place, layer);
    g_autoptr(GError) cause = NULL;

    if (!layer->content && layer->object->signers->len == 0)
        return stop(opened, (MilterInboundLayer){place.entity}, steps,
                    (MilterReason){MILTER_CAUSE_NONE, "certificates only"}, error);
    if (!layer->content)
        return stop_unreadable(opened, place.entity, steps,
                               (MilterReason){MILTER_CAUSE_MALFORMED, "a signature without its content"},
                               error);
    if (!milter_inbound_verify(opened->plan, layer->object, layer->content, section, findings, error))
        return false;

    MilterInboundLayer peel = {place.entity, layer, findings};
    g_autoptr(SmimeEntity) inner =
        smime_content_is_document(layer) ? NULL : smime_content_entity(layer, layer->content, &cause);
    if (!inner)
        return is_fatal(cause) ? fail_with(error, &cause)
                               : stop(opened, peel, steps, MILTER_NO_REASON, error);
    return push_and_descend(opened, &peel, (Place){inner, inside}, steps, error);
}

static bool open_compressed(MilterInboundState *opened, Place place, const SmimeLayer *layer,
                            const GPtrArray *steps, GError **error)
{
    g_autofree char *inside = section_inside(place, layer);
    g_autoptr(GError) cause = NULL;
    g_autoptr(Blob) content = cms_decompress(layer->object, &opened->plan->gateway->config->limits, &cause);
    g_autoptr(SmimeEntity) inner = content ? smime_content_entity(layer, content, &cause) : NULL;

    if (!inner)
        return is_fatal(cause)
            ? fail_with(error, &cause)
            : stop_unreadable(opened, place.entity, steps, milter_reason_of_error(cause), error);
    return push_and_descend(opened, &(MilterInboundLayer){place.entity, layer}, (Place){inner, inside}, steps,
                            error);
}

/* For recipients who recovered the same content key. */
static bool decrypt_for(MilterInboundState *opened, Place place, const SmimeLayer *layer,
                        const CmsDecryption *job, MilterKeyGroup *group, GError **error)
{
    g_autofree char *section = section_of(place, layer);
    g_autofree char *inside = section_inside(place, layer);
    g_autoptr(GPtrArray) findings = milter_signature_results_new();
    g_autoptr(GError) cause = NULL;
    g_autoptr(GPtrArray) certs = milter_lookup_author_certs(opened->plan, &cause);
    bool admitted = certs && milter_oracle_guard_admit(layer->object, job, &group->key, &cause);
    g_autoptr(Blob) content = admitted ? cms_decrypt(layer->object, job, &group->key, certs, &cause) : NULL;
    g_autoptr(SmimeEntity) inner = content ? smime_content_entity(layer, content, &cause) : NULL;

    if (!inner) {
        group->why_not = milter_cannot_decrypt;
        return !is_fatal(cause) || fail_with(error, &cause);
    }
    return (layer->object->signers->len == 0
            || milter_inbound_verify(opened->plan, layer->object, content, section, findings, error))
        && push_and_descend(opened, &(MilterInboundLayer){place.entity, layer, findings, job},
                            (Place){inner, inside}, group->steps, error);
}

/* Of X509, borrowed: what the layers taken off so far carried. */
static GPtrArray *carried_certs(const MilterInboundState *opened)
{
    GPtrArray *certs = g_ptr_array_new();

    for (unsigned i = 0; i < opened->peels->len; i++)
        g_ptr_array_extend(certs, g_array_index(opened->peels, MilterInboundLayer, i).layer->object->certs,
                           NULL, NULL);
    return certs;
}

/* All recipients who cannot decrypt the entity share one copy and one reason, but each keeps its own cause.
 */
static bool leave_encrypted(MilterInboundState *opened, const SmimeEntity *entity, const GPtrArray *groups,
                            GError **error)
{
    g_autoptr(GPtrArray) steps = g_ptr_array_new();
    MilterReason shared = MILTER_NO_REASON;

    for (unsigned i = 0; i < groups->len; i++) {
        const MilterKeyGroup *group = groups->pdata[i];

        if (!group->why_not.cause)
            continue;
        g_ptr_array_extend(steps, group->steps, NULL, NULL);
        if (!shared.cause)
            shared = group->why_not;
        else if (shared.cause != group->why_not.cause)
            shared.text = "no key opens it";
    }
    if (steps->len > 0 && !stop(opened, (MilterInboundLayer){entity}, steps, shared, error))
        return false;
    for (unsigned i = 0; i < groups->len; i++) {
        const MilterKeyGroup *group = groups->pdata[i];

        for (unsigned k = 0; group->why_not.cause && k < group->steps->len; k++) {
            const MilterStep *step = group->steps->pdata[k];
            MilterOutcome *outcome = opened->result->outcomes->pdata[step->index];

            outcome->cause = group->why_not.cause;
        }
    }
    return true;
}

static bool open_envelope(MilterInboundState *opened, Place place, const SmimeLayer *layer,
                          const GPtrArray *steps, GError **error)
{
    g_autoptr(GError) cause = NULL;
    CmsDecryption job;

    if (!cms_decrypt_prepare(&job, layer->object, &cause))
        return stop(opened, (MilterInboundLayer){place.entity}, steps, milter_reason_of_error(cause), error);

    g_autoptr(GPtrArray) carried = carried_certs(opened);
    g_autoptr(GPtrArray) groups =
        milter_inbound_find_keys(opened->plan, layer->object, carried, job.key_size, steps, error);
    for (unsigned i = 0; groups && i < groups->len; i++) {
        MilterKeyGroup *group = groups->pdata[i];

        if (group->key.size > 0 && !decrypt_for(opened, place, layer, &job, group, error))
            return false;
    }
    return groups && leave_encrypted(opened, place.entity, groups, error);
}

/* Beside other parts an envelope stays closed: they could send its text away. */
static bool open_content(MilterInboundState *opened, Place place, const GPtrArray *steps, GError **error)
{
    const Limits *limits = &opened->plan->gateway->config->limits;
    g_autoptr(SmimeLayer) layer = NULL;

    if (!opened->plan->limit && opened->peels->len < limits->layers
        && !smime_layer_read_wrapped(place.entity, limits, &layer, error))
        return false;
    return layer ? open_envelope(opened, place, layer, steps, error)
                 : stop(opened, (MilterInboundLayer){place.entity}, steps, MILTER_NO_REASON, error);
}

static bool descend(MilterInboundState *opened, Place place, const GPtrArray *steps, GError **error)
{
    const Limits *limits = &opened->plan->gateway->config->limits;
    g_autoptr(GError) cause = NULL;

    if (!smime_has_layer(place.entity))
        return open_content(opened, place, steps, error);
    if (opened->plan->limit)
        return fail(error, ERROR_LIMIT, "%s", opened->plan->limit);
    if (opened->peels->len >= limits->layers)
        return fail(error, ERROR_LIMIT, "more than %u S/MIME layers (max_layers)", limits->layers);

    g_autoptr(SmimeLayer) layer = smime_layer_read(place.entity, limits, &cause);
    if (!layer)
        return is_fatal(cause)
            ? fail_with(error, &cause)
            : stop_unreadable(opened, place.entity, steps, milter_reason_of_error(cause), error);
    if (!smime_layer_holds_mail(layer))
        return stop_unreadable(opened, place.entity, steps,
                               (MilterReason){MILTER_CAUSE_UNSUPPORTED, "the CMS object does not hold mail"},
                               error);
    if (smime_layer_is_encrypted(layer))
        return open_envelope(opened, place, layer, steps, error);
    if (layer->object->type == CMS_COMPRESSED)
        return open_compressed(opened, place, layer, steps, error);
    if (layer->object->type != CMS_SIGNED)
        return stop_unreadable(
            opened, place.entity, steps,
            (MilterReason){MILTER_CAUSE_UNSUPPORTED, "the CMS object is neither signed nor encrypted"},
            error);
    return open_signed(opened, place, layer, steps, error);
}

bool milter_inbound(const MilterPlan *plan, const SmimeEntity *header, MilterResult *result, GError **error)
{
    g_autoptr(GPtrArray) steps = g_ptr_array_new();
    g_autoptr(GArray) peels = g_array_new(false, false, sizeof(MilterInboundLayer));
    MilterInboundState opened = {plan, header, result, peels};
    g_autoptr(GError) cause = NULL;
    unsigned copies_before = result->copies->len;
    g_auto(Budget) budget;

    budget_open(&budget, &plan->gateway->config->limits, blob_size(header->body));
    for (unsigned i = 0; i < plan->steps->len; i++)
        if (milter_plan_step(plan, i)->inbound)
            g_ptr_array_add(steps, milter_plan_step(plan, i));
    if (steps->len == 0 || budget_conclude(descend(&opened, (Place){header, ""}, steps, &cause), &cause))
        return true;
    if (error_is(cause, ERROR_SYSTEM))
        return fail_with(error, &cause);

    /* Past a limit, or with content that the MTA cannot carry, everybody gets it unopened. */
    g_ptr_array_set_size(result->copies, copies_before);
    return stop_unreadable(&opened, header, steps, milter_reason_of_error(cause), error);
}
