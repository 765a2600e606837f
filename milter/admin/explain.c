#include "milter/admin/explain.h"

#include "base/address.h"
#include "milter/admin/partners/notes.h"
#include "milter/gateway/archive.h"
#include "milter/gateway/cert_lookup.h"
#include "milter/gateway/planner.h"
#include "milter/gateway/submitter.h"
#include "milter/inbound/inbound_sections.h"
#include "milter/inbound/own_keys.h"
#include "smime/mime/header.h"

#include <string.h>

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

bool admin_sample_add_fields(SmimeEntity *sample, char *const *fields, GError **error)
{
    static TextPattern name_and_colon = {"^[!-9;-~]+ *:"};
    unsigned own = sample->fields->len;

    for (; fields && *fields; fields++) {
        if (!text_has_pattern(*fields, &name_and_colon))
            return fail(
                error, ERROR_USAGE,
                "\"%.60s\" is not a header field; write NAME: VALUE, such as \"Sensitivity: Private\"",
                *fields);

        g_autofree char *name = g_strndup(*fields, strcspn(*fields, " :"));
        add_field(sample, name, strchr(*fields, ':') + 1);
    }
    while (own-- > 0) {
        const SmimeField *field = sample->fields->pdata[own];

        if (smime_entity_count(sample, field->name) > 1
            && (smime_field_is_named(field, "From") || g_str_equal(field->value, " ")))
            g_ptr_array_remove_index(sample->fields, own);
    }
    return smime_header_check_content_limits(sample, error);
}

const char *admin_otherwise_name(ConfigOtherwise otherwise)
{
    static const char *const names[] = {[CONFIG_OTHERWISE_TAG] = "tag",
                                        [CONFIG_OTHERWISE_HOLD] = "hold",
                                        [CONFIG_OTHERWISE_REJECT] = "reject"};

    return names[otherwise];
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
    g_autoptr(MilterInboundSections) sections = milter_inbound_sections_new(plan);
    const ConfigPerson *person = milter_lookup_person(plan, planned->address, error);
    g_auto(MilterOwnKeys) keys = {0};

    if (!person || !milter_own_keys_find(plan, person, &keys, error)
        || !(recipient->inbound_sections = milter_inbound_sections_for(sections, planned->address, error)))
        return false;
    for (unsigned i = 0; i < keys.identities->len; i++) {
        AdminKey key = key_of(keys.identities->pdata[i], NULL);

        g_array_append_val(recipient->decryption_keys, key);
    }
    for (unsigned i = 0; i < keys.secrets->len; i++) {
        AdminKey key = key_of(NULL, keys.secrets->pdata[i]);

        g_array_append_val(recipient->decryption_keys, key);
    }
    recipient->action =
        recipient->decryption_keys->len > 0 ? MILTER_ACTION_DECRYPT_VERIFY : MILTER_ACTION_VERIFY;
    return true;
}

static void explain_archive(const MilterGateway *gateway, const MilterRecipientPlan *planned,
                            AdminRecipient *recipient)
{
    g_autoptr(GError) failure = NULL;
    g_autoptr(GPtrArray) archive =
        milter_archive_choose(planned->resolved->archive, planned->rule->section.name,
                              planned->encryption.profile, gateway->keyring, &failure);

    for (unsigned i = 0; archive && i < archive->len; i++) {
        AdminKey key = key_of(archive->pdata[i], NULL);

        key.profile = planned->encryption.profile->name;
        g_array_append_val(recipient->archive_keys, key);
    }
    if (!archive) {
        recipient->action = MILTER_ACTION_DEFER;
        recipient->cause = milter_cause_of_error(failure);
        recipient->deferral = g_strdup(failure->message);
    }
}

static void explain_unmet_rule(const MilterRecipientPlan *planned, AdminRecipient *recipient)
{
    const ConfigEndpoint *relay = &planned->rule->without_certificate.relay;
    MilterAction action = recipient->action;

    if (action == MILTER_ACTION_REJECT)
        recipient->refusal = milter_recipient_refusal(planned);
    if (action == MILTER_ACTION_HOLD)
        recipient->hold = planned->rule->without_certificate.hold;
    if (action == MILTER_ACTION_RELAY)
        recipient->relay =
            g_strdup_printf(strchr(relay->host, ':') ? "[%s]:%u" : "%s:%u", relay->host, relay->port);
    if (action == MILTER_ACTION_REJECT || action == MILTER_ACTION_BOUNCE || action == MILTER_ACTION_HOLD)
        recipient->help = planned->rule->help;
}

static void explain_outbound(const MilterGateway *gateway, const MilterRecipientPlan *planned,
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
        planned->encryption.demand == CONFIG_IF_POSSIBLE && !gateway->config->encrypt_invitations;
    if (recipient->action == MILTER_ACTION_ENCRYPT || recipient->action == MILTER_ACTION_SIGN_ENCRYPT)
        explain_archive(gateway, planned, recipient);
    else if (planned->rule)
        explain_unmet_rule(planned, recipient);
}

/* The attachments are not opened here. */
static void explain_reprocessing(const MilterKeyOwner *owner, AdminRecipient *recipient)
{
    recipient->is_reprocessed = true;
    recipient->inbound = false;
    recipient->notes = g_ptr_array_new();
    recipient->action = owner->refusal ? MILTER_ACTION_REJECT : MILTER_ACTION_REPROCESS;
    recipient->cause = owner->cause;
    recipient->refusal = g_strdup(owner->refusal);
    recipient->answer_to = owner->refusal ? NULL : owner->address;
    for (unsigned i = 0; i < owner->identities->len; i++) {
        AdminKey key = key_of(owner->identities->pdata[i], NULL);

        g_array_append_val(recipient->decryption_keys, key);
    }
}

/* If the plan did not need a directory's answer, the explanation does not need it either. */
static const ConfigPerson *person_of(const MilterPlan *plan, const char *address)
{
    const ConfigPerson *person = milter_lookup_person(plan, address, NULL);

    return person ? person : milter_lookup_known_person(plan, address);
}

static void recipient_clear(void *data)
{
    AdminRecipient *recipient = data;

    g_array_unref(recipient->decryption_keys);
    g_array_unref(recipient->archive_keys);
    g_clear_pointer(&recipient->inbound_sections, g_ptr_array_unref);
    g_clear_pointer(&recipient->notes, g_ptr_array_unref);
    g_free(recipient->deferral);
    g_free(recipient->relay);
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
    admin_envelope_complete(envelope, gateway->config, message, content);
    explanation->submitted = message->submitted;
    explanation->submitter = message->submitter;
    explanation->depends_on_client = envelope->client || message->submitter;
    explanation->why_not_submitted = message->submitted ? NULL : milter_submitter_why_not(message);

    bool is_request = milter_reprocess_is_request(gateway, message);
    if (is_request && !milter_reprocess_find_owner(gateway, message, &explanation->owner, error))
        return false;

    const MilterPlan *plan = explanation->plan = milter_plan_message(gateway, message, error);
    if (!plan)
        return false;
    explanation->recipients = g_array_new(false, false, sizeof(AdminRecipient));
    g_array_set_clear_func(explanation->recipients, recipient_clear);
    for (unsigned i = 0; i < plan->recipients->len; i++) {
        const MilterRecipientPlan *planned = milter_plan_recipient(plan, i);
        AdminRecipient recipient = {planned->path->address, person_of(plan, planned->path->address),
                                    .inbound = planned->inbound,
                                    .decryption_keys = g_array_new(false, false, sizeof(AdminKey)),
                                    .archive_keys = g_array_new(false, false, sizeof(AdminKey))};

        if (is_request) {
            explain_reprocessing(&explanation->owner, &recipient);
        } else if (!planned->inbound) {
            explain_outbound(gateway, planned, &recipient);
            recipient.notes = admin_partner_notes(plan, planned);
        } else if (!explain_inbound(plan, planned, &recipient, error)) {
            recipient_clear(&recipient);
            return false;
        }
        if (!explanation->refusal)
            explanation->refusal = recipient.refusal;
        if (!explanation->deferral)
            explanation->deferral = recipient.deferral;
        g_array_append_val(explanation->recipients, recipient);
    }
    return true;
}

void admin_explanation_clear(AdminExplanation *explanation)
{
    g_clear_pointer(&explanation->recipients, g_array_unref);
    g_clear_pointer(&explanation->why_not_submitted, g_free);
    milter_key_owner_clear(&explanation->owner);
    g_clear_pointer(&explanation->plan, milter_plan_free);
    g_clear_pointer(&explanation->message, milter_message_free);
}
