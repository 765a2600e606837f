#include "milter/gateway/outbound.h"

#include "cms/cades/describe.h"
#include "milter/gateway/copy_spool.h"
#include "milter/gateway/key_choice.h"
#include "smime/mime/canonical.h"
#include "smime/sign_encrypt.h"
#include "smime/wrap.h"

/* The content with one signature, shared by the groups that need it. */
typedef struct {
    const MilterStep *step;
    SmimeEntity *entity;
    int64_t stamped_at;
    Blob *bytes; /* once a group encrypts it */
} Signed;

typedef struct {
    const MilterPlan *plan;
    Blob *content;
    bool relay_safe;
    GPtrArray *signed_forms; /* of Signed */
} Builder;

static void signed_free(void *data)
{
    Signed *form = data;

    smime_entity_free(form->entity);
    g_clear_pointer(&form->bytes, blob_unref);
    g_free(form);
}

static bool same_signature(const MilterStep *a, const MilterStep *b)
{
    return a->signing.entry == b->signing.entry
        && (!a->signing.entry
            || (a->signing.profile == b->signing.profile && a->terms->variants == b->terms->variants
                && a->rule->format == b->rule->format && milter_step_level(a) == milter_step_level(b)
                && milter_resolved_rule_same_attributes(a->terms, b->terms)));
}

/* A RecipientInfo would reveal a Bcc recipient, who therefore shares an envelope with nobody. A
 * pre-shared key names no one. */
static bool same_envelope(const MilterStep *a, const MilterStep *b)
{
    if (!a->encryption.profile || !b->encryption.profile)
        return a->encryption.profile == b->encryption.profile;
    return a->encryption.profile == b->encryption.profile && a->cipher == b->cipher
        && a->terms->variants == b->terms->variants && a->encryption.secret == b->encryption.secret
        && (a->encryption.secret || !(a->blind || b->blind)
            || g_str_equal(a->recipient->address, b->recipient->address));
}

/* Of arrays of the steps that get the same copy. */
static GPtrArray *group_steps(const MilterPlan *plan)
{
    GPtrArray *groups = g_ptr_array_new_with_free_func((GDestroyNotify)g_ptr_array_unref);

    for (unsigned i = 0; i < plan->steps->len; i++) {
        MilterStep *step = milter_plan_step(plan, i);
        GPtrArray *group = NULL;

        if (!step->signing.entry && !step->encryption.profile)
            continue;
        for (unsigned k = 0; k < groups->len && !group; k++) {
            const MilterStep *leader = ((GPtrArray *)groups->pdata[k])->pdata[0];

            if (same_signature(step, leader) && same_envelope(step, leader))
                group = groups->pdata[k];
        }
        if (!group)
            g_ptr_array_add(groups, group = g_ptr_array_new());
        g_ptr_array_add(group, step);
    }
    return groups;
}

/* Whatever the authority or a source of status did wrong, it may do better next time. No other code must
 * come of it: a limit, for one, would let the mail go unsigned. */
static bool defer(const MilterStep *step, GError **error)
{
    g_autoptr(GError) failure = g_steal_pointer(error);
    ErrorDetail detail = error_is(failure, ERROR_SYSTEM) ? error_detail(failure) : ERROR_DETAIL_NONE;

    return fail_detailed(error, ERROR_SYSTEM, detail ? detail : ERROR_DETAIL_TIMESTAMP,
                         "rule \"%s\" signs at %s, but %s", step->rule->section.name,
                         cms_cades_level_title(milter_step_level(step)), failure->message);
}

static bool sign(const Builder *builder, Signed *form, GError **error)
{
    const MilterStep *step = form->step;
    g_autoptr(CmsObject) object = cms_sign_begin();
    const PkiTrust *trust = pki_keyring_trust(builder->plan->gateway->keyring);
    const PkiEntry *identity = step->signing.entry;
    g_autoptr(GPtrArray) issuers = pki_trust_issuers(trust, identity->cert);
    CmsSigner signer = {identity->cert,
                        identity->key,
                        milter_choose_reply_cert(builder->plan, step->signing.profile),
                        issuers,
                        {step->signing.profile, .variants = step->terms->variants},
                        step->terms->cades};

    signer.cades.address = builder->plan->author;
    /* A time-stamp may cost money, and an observed signature is thrown away. */
    if (builder->plan->gateway->config->mode == CONFIG_OBSERVE && signer.cades.level >= CMS_CADES_T)
        signer.cades = (CmsCadesOptions){CMS_CADES_BES};
    if (signer.encryption_cert && signer.encryption_cert != signer.cert)
        g_ptr_array_extend_and_steal(issuers, pki_trust_issuers(trust, signer.encryption_cert));
    if (!cms_sign_add(object, builder->content, &signer, error))
        return signer.cades.level >= CMS_CADES_T && defer(step, error);
    form->stamped_at =
        cms_cades_describe(object, &g_array_index(object->signers, CmsSignerInfo, 0)).stamped_at;
    form->entity = smime_wrap_signed(
        object, builder->content, builder->relay_safe && step->rule->format == CONFIG_FORMAT_DETACHED, error);
    return form->entity != NULL;
}

static Signed *signed_form(const Builder *builder, const MilterStep *step, GError **error)
{
    for (unsigned i = 0; i < builder->signed_forms->len; i++) {
        Signed *form = builder->signed_forms->pdata[i];

        if (same_signature(form->step, step))
            return form;
    }

    Signed form = {step};
    if (!sign(builder, &form, error))
        return NULL;
    g_ptr_array_add(builder->signed_forms, g_memdup2(&form, sizeof form));
    return builder->signed_forms->pdata[builder->signed_forms->len - 1];
}

static SmimeEntity *encrypt_to_group(const Blob *content, const GPtrArray *group, GError **error)
{
    const MilterStep *leader = group->pdata[0];
    g_autoptr(GPtrArray) certs = pki_certs_new();
    CmsRecipientList audience = {certs,
                                 leader->encryption.secret ? &leader->encryption.secret->shared : NULL};

    for (unsigned i = 0; !audience.shared && i < group->len; i++)
        pki_certs_add(certs, ((const MilterStep *)group->pdata[i])->encryption.entry->cert);
    return smime_encrypt(content, &audience,
                         &(CmsOptions){leader->encryption.profile, .cipher = leader->cipher->name,
                                       .variants = leader->terms->variants},
                         error);
}

static SmimeEntity *protect(const Builder *builder, const SmimeEntity *header, const GPtrArray *group,
                            GError **error)
{
    const MilterStep *leader = group->pdata[0];
    const Blob *content = builder->content;

    if (leader->signing.entry) {
        Signed *form = signed_form(builder, leader, error);

        if (!form)
            return NULL;
        for (unsigned i = 0; i < group->len; i++)
            ((MilterStep *)group->pdata[i])->stamped_at = form->stamped_at;
        if (!leader->encryption.profile)
            return smime_replace_content(header, form->entity);
        if (!form->bytes && !(form->bytes = smime_entity_serialize(form->entity, error)))
            return NULL;
        content = form->bytes;
    }

    g_autoptr(SmimeEntity) envelope = encrypt_to_group(content, group, error);
    return envelope ? smime_replace_content(header, envelope) : NULL;
}

static void add_copy(MilterResult *result, SmimeEntity *entity, const GPtrArray *group)
{
    MilterCopy *copy = milter_result_add_copy(result, entity);
    const MilterStep *leader = group->pdata[0];

    copy->exposure = MILTER_SIGNED;
    if (leader->encryption.profile)
        copy->exposure =
            leader->blind && !leader->encryption.secret ? MILTER_ENCRYPTED_BLIND : MILTER_ENCRYPTED;
    for (unsigned i = 0; i < group->len; i++)
        g_ptr_array_add(copy->recipients, (void *)((const MilterStep *)group->pdata[i])->recipient);
}

bool milter_outbound(const MilterPlan *plan, const SmimeEntity *header, MilterResult *result, GError **error)
{
    g_autoptr(GPtrArray) groups = group_steps(plan);
    g_autoptr(GPtrArray) signed_forms = g_ptr_array_new_with_free_func(signed_free);
    Builder builder = {plan, .signed_forms = signed_forms};
    g_auto(MilterCopySpool) shelf = {0};

    if (groups->len == 0)
        return true;

    g_autoptr(Blob) content = builder.content =
        smime_canonicalize(plan->message->entity, &plan->gateway->config->limits, &builder.relay_safe, error);
    for (unsigned i = 0; content && i < groups->len; i++) {
        SmimeEntity *entity = protect(&builder, header, groups->pdata[i], error);

        if (entity)
            add_copy(result, entity, groups->pdata[i]);
        if (!entity || !milter_copy_spool_put(&shelf, entity, error)) {
            g_ptr_array_set_size(result->copies, 0);
            return false;
        }
    }
    return content && milter_copy_spool_finish(&shelf, error);
}
