#include "cli/describe/explanation.h"

#include "base/text.h"

#include <stdio.h>

G_GNUC_PRINTF(2, 3) static void print_line(const char *label, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);

    g_autofree char *printable = text_printable(text);
    printf("  %-9s%s\n", label, printable);
}

static void print_certificate(const char *label, const char *prefix, const AdminKey *key)
{
    g_autofree char *name = pki_name_text(X509_get_subject_name(key->cert));
    g_autofree char *until = text_date(pki_cert_not_after(key->cert));

    print_line(label, "%s\"%s\", valid until %s (%s)", prefix, name, until, key->source);
}

static void print_key(const char *label, const AdminKey *key)
{
    if (key->preshared_key) {
        print_line(label, "profile %s, cipher %s, under the pre-shared key \"%s\"", key->profile,
                   key->cipher ? key->cipher : "-", key->preshared_key);
    } else if (key->cert) {
        g_autofree char *prefix = key->cipher
            ? g_strdup_printf("profile %s, cipher %s, to ", key->profile, key->cipher)
            : g_strdup_printf("profile %s, as ", key->profile);
        print_certificate(label, prefix, key);
    } else {
        print_line(label, "no: %s", key->why_not ? key->why_not : "the rule does not ask for it");
    }
}

static void print_inbound(const Config *config, const AdminRecipient *recipient)
{
    print_line("action", "%s (inbound mail for a local domain; rules do not apply)",
               milter_action_name(recipient->action));
    for (unsigned i = 0; i < recipient->decryption_keys->len; i++) {
        const AdminKey *key = &g_array_index(recipient->decryption_keys, AdminKey, i);

        if (key->cert)
            print_certificate("decrypt", "with ", key);
        else
            print_line("decrypt", "with the pre-shared key \"%s\"", key->preshared_key);
    }
    if (recipient->decryption_keys->len == 0)
        print_line("decrypt", "no: there is no identity for this address");
    for (unsigned i = 0; i < recipient->inbound_sections->len; i++) {
        const ConfigInbound *inbound = recipient->inbound_sections->pdata[i];
        g_autofree char *require = g_strjoinv(" and ", inbound->require);

        print_line("inbound", "%s (%s:%u): the mail must be %s; otherwise: %s", inbound->section.name,
                   config->path, inbound->section.line, require, admin_otherwise_name(inbound->otherwise));
    }
}

static void print_level(const AdminRecipient *recipient)
{
    const char *policy = recipient->signature_policy, *authority = recipient->time_stamp_authority;

    print_line("cades", "%s%s%s%s%s", cms_cades_level_words[recipient->cades],
               policy ? ", under the policy " : "", policy ? policy : "",
               authority ? ", with the time from " : "", authority ? authority : "");
}

static void print_fallback(const AdminRecipient *recipient)
{
    if (recipient->action == MILTER_ACTION_BOUNCE) {
        print_line("bounce",
                   "the sender gets a bounce for this recipient alone, or a refusal if no other is left");
    } else if (recipient->action == MILTER_ACTION_HOLD) {
        g_autofree char *time = text_duration_words(recipient->hold);

        print_line("hold", "this copy waits up to %s for a certificate, and is then bounced", time);
    } else if (recipient->action == MILTER_ACTION_RELAY) {
        print_line("relay", "this copy goes to %s, NOT encrypted", recipient->relay);
    }
}

static void print_outbound(const Config *config, const AdminRecipient *recipient)
{
    if (recipient->rule)
        print_line("rule", "%s (%s:%u)", recipient->rule->section.name, config->path,
                   recipient->rule->section.line);
    else
        print_line("rule", "none matches, so the mail passes unchanged");
    if (recipient->doubt)
        print_line("doubt", "%s", recipient->doubt);
    print_line("action", "%s", milter_action_name(recipient->action));
    if (recipient->rule) {
        print_key("sign", &recipient->signing);
        if (recipient->cades != CMS_CADES_NONE)
            print_level(recipient);
        print_key("encrypt", &recipient->encryption);
    }
    for (unsigned i = 0; i < recipient->archive_keys->len; i++)
        print_certificate("archive", "also encrypted to ",
                          &g_array_index(recipient->archive_keys, AdminKey, i));
    if (recipient->deferral)
        print_line("archive", "no: %s", recipient->deferral);
    print_fallback(recipient);
    if (recipient->help)
        print_line("help", "%s", recipient->help);
    for (unsigned i = 0; i < recipient->notes->len; i++)
        print_line("note", "%s", (const char *)recipient->notes->pdata[i]);
}

static void print_reprocessing(const AdminRecipient *recipient)
{
    print_line("action", "%s (the message is for reprocess_address)", milter_action_name(recipient->action));
    if (recipient->refusal)
        print_line("decrypt", "no: %s", recipient->refusal);
    for (unsigned i = 0; i < recipient->decryption_keys->len; i++)
        print_certificate("decrypt", "with ", &g_array_index(recipient->decryption_keys, AdminKey, i));
    if (recipient->answer_to)
        print_line("answer", "to %s alone", recipient->answer_to);
}

static void print_person(const ConfigPerson *person)
{
    g_autofree char *members = person->members ? g_strjoinv(", ", person->members) : NULL;
    g_autofree char *some = members && *members ? text_shorten(members, 200) : NULL;

    if (person->is_list)
        print_line("list", "%s%s%s", person->main, some ? ", which goes to " : "", some ? some : "");
    else if (person->followed > 1)
        print_line("person", "%s", person->main);
}

static void print_recipient(const Config *config, const AdminRecipient *recipient)
{
    g_autofree char *address = text_printable(recipient->address);

    puts(address);
    if (recipient->is_reprocessed) {
        print_reprocessing(recipient);
        return;
    }
    print_person(recipient->person);
    if (recipient->inbound)
        print_inbound(config, recipient);
    else
        print_outbound(config, recipient);
}

static void print_origin(const Config *config, const AdminExplanation *explanation)
{
    const ConfigSubmitter *submitter = explanation->submitter;

    puts("the message");
    if (submitter)
        print_line("client", "[submitter %s] (%s:%u)", submitter->section.name, config->path,
                   submitter->section.line);
    print_line("origin", "%s",
               explanation->submitted ? "submitted by a local user" : explanation->why_not_submitted);
}

void cli_print_explanation(const Config *config, const AdminExplanation *explanation, bool is_sample)
{
    if (config->mode == CONFIG_OBSERVE)
        puts("mode = observe: the mail passes unchanged and unprotected. With mode = enforce:");
    if (explanation->depends_on_client)
        print_origin(config, explanation);
    for (unsigned i = 0; i < explanation->recipients->len; i++) {
        const AdminRecipient *recipient = &g_array_index(explanation->recipients, AdminRecipient, i);

        print_recipient(config, recipient);
        if (is_sample && recipient->invitation_exempt)
            print_line("note", "a calendar invitation would not be encrypted (encrypt_invitations = no)");
    }
}
