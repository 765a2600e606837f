#include "milter/opened.h"

#include "milter/forgery.h"
#include "milter/learning.h"
#include "milter/tag.h"
#include "smime/readable.h"
#include "smime/wrapper.h"

static const MilterPeel *peel_at(const MilterOpened *opened, unsigned depth)
{
    return &g_array_index(opened->peels, MilterPeel, depth);
}

static bool has_passed(const MilterPeel *peel)
{
    const MilterFinding *best = milter_findings_best(peel->findings);

    return best && best->verdict == MILTER_PASS;
}

/* Any layer covers all the content, so one pass suffices, unless another layer's signature is broken. */
static const MilterFinding *deciding_finding(const MilterOpened *opened)
{
    const MilterFinding *deciding = NULL;

    for (unsigned depth = opened->peels->len; depth-- > 0;) {
        const MilterFinding *best = milter_findings_best(peel_at(opened, depth)->findings);

        if (best && best->verdict == MILTER_FAIL)
            return best;
        if (best && (!deciding || best->verdict < deciding->verdict))
            deciding = best;
    }
    return deciding;
}

static char *verdict_field(const MilterOpened *opened, const MilterFinding *deciding)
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

/* What the reader is to see of the layers from `depth` inwards, none of which is an envelope. *shown is NULL
 * if that is the peel's own entity. `in_transit` tells that the entity has come through the MTA as it is. */
static bool present(const MilterOpened *opened, unsigned depth, bool in_transit, SmimeEntity **shown,
                    GError **error)
{
    const Config *config = opened->plan->gateway->config;
    const MilterPeel *peel = peel_at(opened, depth);
    bool strip = config->signatures == CONFIG_SIGNATURES_STRIP && has_passed(peel)
        && deciding_finding(opened)->verdict == MILTER_PASS;
    bool deliverable = in_transit;
    g_autoptr(SmimeEntity) inner = NULL;

    *shown = NULL;
    if (!deliverable && !smime_is_deliverable(peel->entity, &deliverable, error))
        return false;
    if (!peel->layer)
        return deliverable || (*shown = smime_deliverable(peel->entity, &config->limits, error));
    if (peel->layer->clear && deliverable && !strip)
        return true;
    if (!present(opened, depth + 1, false, &inner, error))
        return false;

    const SmimeEntity *content = inner ? inner : peel_at(opened, depth + 1)->entity;
    if (strip)
        return (*shown = smime_entity_copy(content)) != NULL;
    if (!inner && !smime_readable_clear(peel->layer, shown, error))
        return false;
    return *shown || (*shown = smime_readable_mixed(peel->layer, content, &config->limits, error));
}

/* Signatures outside the innermost envelope cover ciphertext, and go with it. */
static SmimeEntity *content_to_deliver(const MilterOpened *opened, unsigned depth, GError **error)
{
    g_autoptr(SmimeEntity) shown = NULL;

    if (!present(opened, depth, depth == 0, &shown, error))
        return NULL;
    if (!shown && depth == 0)
        return smime_entity_copy(opened->header);
    return smime_replace_content(opened->header, shown ? shown : peel_at(opened, depth)->entity);
}

static void set_outcome(MilterOutcome *outcome, const CmsDecryption *decryption, const MilterFinding *finding,
                        const char *note)
{
    bool verified = finding && finding->verdict != MILTER_NONE;
    const CmsProfile *profile = finding ? finding->profile : NULL;

    outcome->action = verified ? "verify" : "pass";
    if (decryption) {
        outcome->action = verified ? "decrypt+verify" : "decrypt";
        outcome->cipher = decryption->name;
        profile = decryption->profile;
    }
    outcome->profile = profile ? profile->name : NULL;
    outcome->smime = finding ? milter_verdict_word(finding->verdict) : NULL;
    outcome->cades = finding ? finding->cades : CMS_CADES_NONE;
    outcome->proven_at = finding ? finding->proven_at : 0;
    g_free(outcome->reason);
    if (!note && verified)
        note = finding->verdict == MILTER_PASS ? finding->remark : finding->reason;
    outcome->reason = g_strdup(note);
}

static void add_fields(const MilterOpened *opened, const CmsDecryption *decryption,
                       const MilterFinding *finding, SmimeEntity *entity)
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
static char *learn(const MilterOpened *opened)
{
    g_autoptr(GError) error = NULL;

    for (unsigned depth = 0; depth < opened->peels->len; depth++) {
        const GPtrArray *findings = peel_at(opened, depth)->findings;

        for (unsigned i = 0; findings && i < findings->len; i++) {
            const MilterFinding *finding = findings->pdata[i];

            if (finding->verdict == MILTER_PASS && !milter_learn(opened->plan, finding, &error))
                return g_strconcat("nothing learned: ", error->message, NULL);
        }
    }
    return NULL;
}

bool milter_opened_deliver(const MilterOpened *opened, const GPtrArray *steps, const char *note,
                           GError **error)
{
    const MilterFinding no_signature = {MILTER_NONE, (char *)"no signature"},
                        *finding = deciding_finding(opened);
    const CmsDecryption *decryption = NULL;
    unsigned envelopes = 0, inside = 0;
    MilterCopy *copy = NULL;

    for (unsigned depth = 0; depth < opened->peels->len; depth++) {
        if (peel_at(opened, depth)->decryption) {
            decryption = peel_at(opened, depth)->decryption;
            inside = depth + 1;
            envelopes++;
        }
    }
    if (decryption && !finding)
        finding = &no_signature;
    if (finding) {
        SmimeEntity *entity = content_to_deliver(opened, inside, error);

        if (!entity)
            return false;
        add_fields(opened, decryption, finding, entity);
        copy = milter_result_add_copy(opened->result, entity);
        copy->exposure = MILTER_AS_IT_CAME + envelopes;
    }

    bool teaches = finding && finding->verdict == MILTER_PASS && !opened->result->observed;
    g_autofree char *unlearned = teaches ? learn(opened) : NULL;
    for (unsigned i = 0; i < steps->len; i++) {
        const MilterStep *step = steps->pdata[i];

        set_outcome(opened->result->outcomes->pdata[step->index], decryption, finding,
                    unlearned ? unlearned : note);
        if (copy)
            g_ptr_array_add(copy->recipients, (void *)step->recipient);
    }
    return true;
}
