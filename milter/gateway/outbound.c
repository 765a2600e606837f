#include "milter/gateway/outbound.h"

#include "cms/cades/describe.h"
#include "milter/gateway/archive.h"
#include "milter/gateway/copy_spool.h"
#include "milter/gateway/key_choice.h"
#include "smime/mime/canonical.h"
#include "smime/sign_encrypt.h"
#include "smime/wrap.h"

/* The content with one signature, shared by the groups that need it. */
typedef struct {
    const MilterRecipientPlan *recipient;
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

static bool same_signature(const MilterRecipientPlan *a, const MilterRecipientPlan *b)
{
    return a->signing.entry == b->signing.entry
        && (!a->signing.entry
            || (a->signing.profile == b->signing.profile && a->resolved->variants == b->resolved->variants
                && a->rule->format == b->rule->format
                && milter_recipient_cades_level(a) == milter_recipient_cades_level(b)
                && milter_resolved_rule_same_attributes(a->resolved, b->resolved)));
}

static bool same_encryption(const MilterRecipientPlan *a, const MilterRecipientPlan *b)
{
    if (!a->encryption.profile || !b->encryption.profile)
        return a->encryption.profile == b->encryption.profile;
    return a->encryption.profile == b->encryption.profile && a->cipher == b->cipher
        && a->resolved->variants == b->resolved->variants && a->encryption.secret == b->encryption.secret
        && milter_archive_equal(a->resolved->archive, b->resolved->archive);
}

/* Whether the recipient's RecipientInfo would tell others about a Bcc recipient. A pre-shared key names
 * nobody. */
static bool has_hidden_cert(const MilterRecipientPlan *recipient)
{
    return recipient->bcc && recipient->encryption.entry;
}

/* A Bcc recipient joins a group only if its copy names that certificate anyway, as with a domain
 * certificate. The copy is then the same with or without this recipient, so it reveals nothing. */
static bool may_join(const GPtrArray *group, const MilterRecipientPlan *recipient)
{
    if (!same_signature(recipient, group->pdata[0]) || !same_encryption(recipient, group->pdata[0]))
        return false;
    for (unsigned i = 0; has_hidden_cert(recipient) && i < group->len; i++) {
        const MilterRecipientPlan *member = group->pdata[i];

        if (X509_cmp(member->encryption.entry->cert, recipient->encryption.entry->cert) == 0)
            return true;
    }
    return !has_hidden_cert(recipient);
}

static bool gets_protection(const MilterRecipientPlan *recipient)
{
    return (recipient->signing.entry || recipient->encryption.profile) && !recipient->done
        && !milter_action_waits_for_gate(milter_recipient_action(recipient));
}

static void add_to_groups(GPtrArray *groups, const MilterPlan *plan, bool hidden)
{
    for (unsigned i = 0; i < plan->recipients->len; i++) {
        MilterRecipientPlan *recipient = milter_plan_recipient(plan, i);
        GPtrArray *group = NULL;

        if (has_hidden_cert(recipient) != hidden || !gets_protection(recipient))
            continue;
        for (unsigned k = 0; k < groups->len && !group; k++)
            if (may_join(groups->pdata[k], recipient))
                group = groups->pdata[k];
        if (!group)
            g_ptr_array_add(groups, group = g_ptr_array_new());
        g_ptr_array_add(group, recipient);
    }
}

/* Each element is an array of the recipients who get the same copy. Bcc recipients are added last, so nobody
 * with another certificate joins a group that one of them has started. */
static GPtrArray *group_recipients(const MilterPlan *plan)
{
    GPtrArray *groups = g_ptr_array_new_with_free_func((GDestroyNotify)g_ptr_array_unref);

    add_to_groups(groups, plan, false);
    add_to_groups(groups, plan, true);
    return groups;
}

bool milter_outbound_needs_gate(const MilterPlan *plan)
{
    g_autoptr(GPtrArray) groups = group_recipients(plan);

    for (unsigned i = 0; i < plan->recipients->len; i++)
        if (milter_recipient_is_unmet(milter_plan_recipient(plan, i)))
            return true;
    return groups->len > 0 && ((const GPtrArray *)groups->pdata[0])->len < plan->recipients->len;
}

/* Any failure of the time-stamp authority or of a revocation source may be temporary, so it becomes
 * ERROR_SYSTEM. No other code may be passed on: ERROR_LIMIT, for example, would let the mail go unsigned. */
static bool defer(const MilterRecipientPlan *recipient, GError **error)
{
    g_autoptr(GError) failure = g_steal_pointer(error);
    ErrorDetail detail = error_is(failure, ERROR_SYSTEM) ? error_detail(failure) : ERROR_DETAIL_NONE;

    return fail_detailed(error, ERROR_SYSTEM, detail ? detail : ERROR_DETAIL_TIMESTAMP,
                         "rule \"%s\" signs at %s, but %s", recipient->rule->section.name,
                         cms_cades_level_title(milter_recipient_cades_level(recipient)), failure->message);
}

static bool sign(const Builder *builder, Signed *form, GError **error)
{
    const MilterRecipientPlan *recipient = form->recipient;
    g_autoptr(CmsObject) object = cms_sign_begin();
    const PkiTrust *trust = pki_keyring_trust(builder->plan->gateway->keyring);
    const PkiEntry *identity = recipient->signing.entry;
    g_autoptr(GPtrArray) issuers = pki_trust_issuers(trust, identity->cert);
    CmsSigner signer = {identity->cert,
                        identity->key,
                        milter_choose_reply_cert(builder->plan, recipient->signing.profile),
                        issuers,
                        {recipient->signing.profile, .variants = recipient->resolved->variants},
                        recipient->resolved->cades};

    signer.cades.address = builder->plan->author;
    /* A time-stamp may cost money, and with `mode = observe` the signature is not used. */
    if (builder->plan->observed && signer.cades.level >= CMS_CADES_T)
        signer.cades = (CmsCadesOptions){CMS_CADES_BES};
    if (signer.encryption_cert && signer.encryption_cert != signer.cert)
        g_ptr_array_extend_and_steal(issuers, pki_trust_issuers(trust, signer.encryption_cert));
    if (!cms_sign_add(object, builder->content, &signer, error))
        return signer.cades.level >= CMS_CADES_T && defer(recipient, error);
    form->stamped_at =
        cms_cades_describe(object, &g_array_index(object->signers, CmsSignerInfo, 0)).stamped_at;
    form->entity =
        smime_wrap_signed(object, builder->content,
                          builder->relay_safe && recipient->rule->format == CONFIG_FORMAT_DETACHED, error);
    return form->entity != NULL;
}

static Signed *signed_form(const Builder *builder, const MilterRecipientPlan *recipient, GError **error)
{
    for (unsigned i = 0; i < builder->signed_forms->len; i++) {
        Signed *form = builder->signed_forms->pdata[i];

        if (same_signature(form->recipient, recipient))
            return form;
    }

    Signed form = {recipient};
    if (!sign(builder, &form, error))
        return NULL;
    g_ptr_array_add(builder->signed_forms, g_memdup2(&form, sizeof form));
    return builder->signed_forms->pdata[builder->signed_forms->len - 1];
}

static SmimeEntity *encrypt_to_group(const MilterPlan *plan, const Blob *content, const GPtrArray *group,
                                     GError **error)
{
    const MilterRecipientPlan *leader = group->pdata[0];
    g_autoptr(GPtrArray) certs = pki_certs_new();
    CmsRecipientList list = {certs, leader->encryption.secret ? &leader->encryption.secret->shared : NULL};

    if (leader->resolved->archive && !milter_plan_read_marks(plan, error))
        return NULL;

    g_autoptr(GPtrArray) archive =
        milter_archive_choose(leader->resolved->archive, leader->rule->section.name,
                              leader->encryption.profile, plan->gateway->keyring, error);

    if (!archive)
        return NULL;
    for (unsigned i = 0; i < archive->len; i++)
        pki_certs_add(certs, ((const PkiEntry *)archive->pdata[i])->cert);
    for (unsigned i = 0; !list.shared && i < group->len; i++)
        pki_certs_add(certs, ((const MilterRecipientPlan *)group->pdata[i])->encryption.entry->cert);
    return smime_encrypt(content, &list,
                         &(CmsOptions){leader->encryption.profile, .cipher = leader->cipher->name,
                                       .variants = leader->resolved->variants},
                         error);
}

static SmimeEntity *protect(const Builder *builder, const SmimeEntity *header, const GPtrArray *group,
                            GError **error)
{
    const MilterRecipientPlan *leader = group->pdata[0];
    const Blob *content = builder->content;

    if (leader->signing.entry) {
        Signed *form = signed_form(builder, leader, error);

        if (!form)
            return NULL;
        for (unsigned i = 0; i < group->len; i++)
            ((MilterRecipientPlan *)group->pdata[i])->stamped_at = form->stamped_at;
        if (!leader->encryption.profile)
            return smime_replace_content(header, form->entity);
        if (!form->bytes && !(form->bytes = smime_entity_serialize(form->entity, error)))
            return NULL;
        content = form->bytes;
    }

    g_autoptr(SmimeEntity) enveloped = encrypt_to_group(builder->plan, content, group, error);
    return enveloped ? smime_replace_content(header, enveloped) : NULL;
}

static void add_copy(MilterResult *result, SmimeEntity *entity, const GPtrArray *group)
{
    MilterCopy *copy = milter_result_add_copy(result, entity);
    const MilterRecipientPlan *leader = group->pdata[0];

    copy->kind = MILTER_COPY_SIGNED;
    if (leader->encryption.profile)
        copy->kind = has_hidden_cert(leader) ? MILTER_COPY_ENCRYPTED_BCC : MILTER_COPY_ENCRYPTED;
    for (unsigned i = 0; i < group->len; i++)
        g_ptr_array_add(copy->recipients, (void *)((const MilterRecipientPlan *)group->pdata[i])->path);
}

bool milter_outbound(const MilterPlan *plan, const SmimeEntity *header, MilterResult *result, GError **error)
{
    g_autoptr(GPtrArray) groups = group_recipients(plan);
    g_autoptr(GPtrArray) signed_forms = g_ptr_array_new_with_free_func(signed_free);
    Builder builder = {plan, .signed_forms = signed_forms};
    g_auto(MilterCopySpool) spool = {0};

    if (groups->len == 0)
        return true;

    g_autoptr(Blob) content = builder.content =
        smime_canonicalize(plan->message->entity, &plan->gateway->config->limits, &builder.relay_safe, error);
    for (unsigned i = 0; content && i < groups->len; i++) {
        SmimeEntity *entity = protect(&builder, header, groups->pdata[i], error);

        if (entity)
            add_copy(result, entity, groups->pdata[i]);
        if (!entity || !milter_copy_spool_put(&spool, entity, error)) {
            g_ptr_array_set_size(result->copies, 0);
            return false;
        }
    }
    return content && milter_copy_spool_finish(&spool, error);
}
