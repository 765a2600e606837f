#include "milter/admin/explain.h"

#include "base/address.h"
#include "milter/gateway/cert_lookup.h"
#include "milter/gateway/planner.h"
#include "milter/gateway/submitter.h"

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

static bool explain_inbound(const MilterPlan *plan, const MilterRecipientPlan *planned,
                            AdminRecipient *recipient, GError **error)
{
    const MilterGateway *gateway = plan->gateway;
    const GPtrArray *identities = milter_lookup_identities(plan, planned->path->address, error);

    if (!identities)
        return false;
    for (unsigned i = 0; i < identities->len; i++) {
        AdminKey key = key_of(identities->pdata[i], NULL);

        g_array_append_val(recipient->decryption_keys, key);
    }
    for (unsigned i = 0; i < gateway->secrets->len; i++) {
        AdminKey key = key_of(NULL, gateway->secrets->pdata[i]);

        if (milter_secret_serves(gateway->secrets->pdata[i], planned->address))
            g_array_append_val(recipient->decryption_keys, key);
    }
    recipient->action =
        recipient->decryption_keys->len > 0 ? MILTER_ACTION_DECRYPT_VERIFY : MILTER_ACTION_VERIFY;
    return true;
}

static void explain_outbound(const Config *config, const MilterRecipientPlan *planned,
                             AdminRecipient *recipient)
{
    recipient->action = milter_recipient_action(planned);
    recipient->cause = milter_recipient_cause(planned);
    recipient->rule = planned->rule;
    recipient->doubt = milter_recipient_ambiguity(planned);
    recipient->signing = chosen_key(&planned->signing, NULL);
    recipient->encryption = chosen_key(&planned->encryption, planned->cipher);
    recipient->cades = milter_recipient_cades_level(planned);
    if (recipient->cades != CMS_CADES_NONE) {
        recipient->signature_policy = planned->resolved->cades.policy.oid;
        recipient->time_stamp_authority = planned->resolved->cades.authority;
    }
    recipient->invitation_exempt =
        planned->encryption.demand == CONFIG_IF_POSSIBLE && !config->encrypt_invitations;
    recipient->refusal = milter_recipient_refusal(planned);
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
    milter_submitter_identify(gateway->config, NULL, message);

    const MilterPlan *plan = explanation->plan = milter_plan_message(gateway, message, error);
    if (!plan)
        return false;
    explanation->recipients = g_array_new(false, false, sizeof(AdminRecipient));
    g_array_set_clear_func(explanation->recipients, recipient_clear);
    for (unsigned i = 0; i < plan->recipients->len; i++) {
        const MilterRecipientPlan *planned = milter_plan_recipient(plan, i);
        AdminRecipient recipient = {planned->path->address, .inbound = planned->inbound,
                                    .decryption_keys = g_array_new(false, false, sizeof(AdminKey))};

        if (!planned->inbound) {
            explain_outbound(gateway->config, planned, &recipient);
        } else if (!explain_inbound(plan, planned, &recipient, error)) {
            recipient_clear(&recipient);
            return false;
        }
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
