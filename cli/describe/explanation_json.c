#include "cli/describe/explanation.h"

#include "cli/describe/report.h"

static void describe_key(CliReport *item, const AdminKey *key)
{
    cli_report_text(item, "profile", key->profile);
    cli_report_text(item, "cipher", key->cipher);
    cli_report_text(item, "preshared_key", key->preshared_key);
    cli_report_take(item, "subject", key->cert ? pki_name_text(X509_get_subject_name(key->cert)) : NULL);
    cli_report_take(item, "fingerprint", key->cert ? pki_cert_fingerprint(key->cert) : NULL);
    cli_report_time(item, "not_after", key->cert ? pki_cert_not_after(key->cert) : INT64_MIN);
    cli_report_text(item, "source", key->source);
    cli_report_text(item, "why_not", key->why_not);
}

static void describe_keys(CliReport *parent, const char *name, const GArray *keys)
{
    CliReport *list = cli_report_list(parent, name, "key");

    for (unsigned i = 0; i < keys->len; i++)
        describe_key(cli_report_object(list, NULL), &g_array_index(keys, AdminKey, i));
}

static void describe_outbound(CliReport *item, const AdminRecipient *recipient)
{
    cli_report_text(item, "cause", milter_cause_name(recipient->cause));
    cli_report_text(item, "rule", recipient->rule ? recipient->rule->section.name : NULL);
    cli_report_text(item, "doubt", recipient->doubt);
    describe_key(cli_report_object(item, "sign"), &recipient->signing);
    cli_report_text(item, "cades", cms_cades_level_words[recipient->cades]);
    describe_key(cli_report_object(item, "encrypt"), &recipient->encryption);
    describe_keys(item, "also_encrypt_to", recipient->archive_keys);
    if (recipient->action == MILTER_ACTION_HOLD)
        cli_report_number(item, "hold_seconds", recipient->hold);
    if (recipient->relay)
        cli_report_text(item, "relay", recipient->relay);
    cli_report_text(item, "help", recipient->help);
    cli_report_text(item, "refusal", recipient->refusal);
    cli_report_text(item, "deferral", recipient->deferral);

    CliReport *notes = cli_report_list(item, "notes", NULL);
    for (unsigned i = 0; i < recipient->notes->len; i++)
        cli_report_text(notes, NULL, recipient->notes->pdata[i]);
}

static void describe_inbound(CliReport *item, const AdminRecipient *recipient)
{
    describe_keys(item, "decrypt", recipient->decryption_keys);

    CliReport *sections = cli_report_list(item, "inbound", "section");
    for (unsigned i = 0; i < recipient->inbound_sections->len; i++) {
        const ConfigInbound *inbound = recipient->inbound_sections->pdata[i];
        CliReport *section = cli_report_object(sections, NULL);

        cli_report_text(section, "name", inbound->section.name);

        CliReport *require = cli_report_list(section, "require", NULL);
        for (char **word = inbound->require; *word; word++)
            cli_report_text(require, NULL, *word);
        cli_report_text(section, "otherwise", admin_otherwise_name(inbound->otherwise));
    }
}

void cli_print_explanation_json(const Config *config, const AdminExplanation *explanation)
{
    g_autoptr(CliReport) report = cli_report_new();

    cli_report_text(report, "mode", config->mode == CONFIG_OBSERVE ? "observe" : "enforce");
    cli_report_text(report, "origin", explanation->submitted ? "submitted" : "outside");
    cli_report_text(report, "submitter",
                    explanation->submitter ? explanation->submitter->section.name : NULL);
    cli_report_text(report, "refusal", explanation->refusal);
    cli_report_text(report, "deferral", explanation->deferral);

    CliReport *list = cli_report_list(report, "recipients", "recipient");
    for (unsigned i = 0; i < explanation->recipients->len; i++) {
        const AdminRecipient *recipient = &g_array_index(explanation->recipients, AdminRecipient, i);
        CliReport *item = cli_report_object(list, NULL);

        cli_report_text(item, "to", recipient->address);
        cli_report_text(item, "person", recipient->person->is_list ? NULL : recipient->person->main);
        cli_report_text(item, "list", recipient->person->is_list ? recipient->person->main : NULL);
        cli_report_text(item, "direction", recipient->inbound ? "inbound" : "outbound");
        cli_report_text(item, "action", milter_action_name(recipient->action));
        (recipient->inbound ? describe_inbound : describe_outbound)(item, recipient);
        if (recipient->is_reprocessed) {
            describe_keys(item, "decrypt", recipient->decryption_keys);
            cli_report_text(item, "answer_to", recipient->answer_to);
        }
    }
    cli_report_print_json(report);
}
