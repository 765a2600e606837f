#include "milter/admin/explain.h"

#include "base/address.h"
#include "milter/gateway/planner.h"

static void add_field(SmimeEntity *entity, const char *name, const char *text)
{
    g_autofree char *value = g_strdelimit(g_strconcat(" ", text, NULL), "\r\n", ' ');

    smime_entity_add(entity, name, value);
}

SmimeEntity *admin_sample_message(const char *from, const char *subject)
{
    SmimeEntity *entity = smime_entity_new();
    g_autofree char *author = address_strip(from);

    add_field(entity, "From", author);
    add_field(entity, "Subject", subject ? subject : "");
    return entity;
}

static AdminKey key_of(const PkiEntry *entry, const MilterSecret *secret)
{
    if (secret)
        return (AdminKey){.preshared_key = secret->section->section.name};
    return entry ? (AdminKey){entry->cert, entry->path} : (AdminKey){0};
}

static AdminKey chosen_key(const MilterKeyChoice *choice, const CmsCipher *cipher)
{
    AdminKey key = key_of(choice->entry, choice->secret);

    key.profile = choice->profile ? choice->profile->name : NULL;
    key.cipher = cipher ? cipher->name : NULL;
    key.why_not = choice->why_not;
    return key;
}

static void explain_inbound(const MilterGateway *gateway, const MilterStep *step, AdminRecipient *recipient)
{
    g_autoptr(GPtrArray) identities =
        pki_keyring_find(gateway->keyring, PKI_IDENTITIES, step->recipient->address);

    for (unsigned i = 0; i < identities->len; i++) {
        AdminKey key = key_of(identities->pdata[i], NULL);

        g_array_append_val(recipient->decryption_keys, key);
    }
    for (unsigned i = 0; i < gateway->secrets->len; i++) {
        AdminKey key = key_of(NULL, gateway->secrets->pdata[i]);

        if (milter_secret_serves(gateway->secrets->pdata[i], step->address))
            g_array_append_val(recipient->decryption_keys, key);
    }
    recipient->action =
        recipient->decryption_keys->len > 0 ? MILTER_ACTION_DECRYPT_VERIFY : MILTER_ACTION_VERIFY;
}

static void explain_outbound(const Config *config, const MilterStep *step, AdminRecipient *recipient)
{
    recipient->action = milter_step_action(step);
    recipient->cause = milter_step_cause(step);
    recipient->rule = step->rule;
    recipient->doubt = milter_step_doubt(step);
    recipient->signing = chosen_key(&step->signing, NULL);
    recipient->encryption = chosen_key(&step->encryption, step->cipher);
    recipient->cades = milter_step_level(step);
    if (recipient->cades != CMS_CADES_NONE) {
        recipient->signature_policy = step->terms->cades.policy.oid;
        recipient->time_stamp_authority = step->terms->cades.authority;
    }
    recipient->invitation_exempt =
        step->encryption.demand == CONFIG_IF_POSSIBLE && !config->encrypt_invitations;
    recipient->refusal = milter_step_refusal(step);
}

static void recipient_clear(void *data)
{
    AdminRecipient *recipient = data;

    g_array_unref(recipient->decryption_keys);
    g_free(recipient->doubt);
    g_free(recipient->refusal);
}

bool admin_explain(const MilterGateway *gateway, const AdminEnvelope *envelope, SmimeEntity *content,
                   AdminExplanation *explanation, GError **error)
{
    MilterMessage *message = explanation->message = admin_envelope_message(envelope, error);

    if (!message) {
        smime_entity_free(content);
        return false;
    }
    smime_entity_free(message->entity);
    message->entity = content;

    const MilterPlan *plan = explanation->plan = milter_plan_message(gateway, message, error);
    if (!plan)
        return false;
    explanation->recipients = g_array_new(false, false, sizeof(AdminRecipient));
    g_array_set_clear_func(explanation->recipients, recipient_clear);
    for (unsigned i = 0; i < plan->steps->len; i++) {
        const MilterStep *step = milter_plan_step(plan, i);
        AdminRecipient recipient = {step->recipient->address, .inbound = step->inbound,
                                    .decryption_keys = g_array_new(false, false, sizeof(AdminKey))};

        if (step->inbound)
            explain_inbound(gateway, step, &recipient);
        else
            explain_outbound(gateway->config, step, &recipient);
        if (!explanation->refusal)
            explanation->refusal = recipient.refusal;
        g_array_append_val(explanation->recipients, recipient);
    }
    return true;
}

void admin_explanation_clear(AdminExplanation *explanation)
{
    g_clear_pointer(&explanation->recipients, g_array_unref);
    g_clear_pointer(&explanation->plan, milter_plan_free);
    g_clear_pointer(&explanation->message, milter_message_free);
}
