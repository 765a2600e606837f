#include "cli/commands/commands.h"

#include "base/address.h"
#include "base/text.h"
#include "cli/describe/findings.h"
#include "cli/io/files.h"
#include "cli/io/input.h"
#include "cli/options/parse.h"
#include "cli/options/smtp_envelope.h"
#include "milter/gateway/plan.h"

#include <stdio.h>

static CliEnvelope envelope;
static char *subject, *input;

static const GOptionEntry options[] = {
    CLI_ENVELOPE_OPTIONS(envelope),
    CLI_VALUE("subject", &subject, "TEXT", "The subject, for rules that match on it"),
    {0},
};

static const CliHelp help = {
    "explain", "[MESSAGE]",
    "Shows for each recipient the rule, the action, the profile and the certificates, and why. Without a\n"
    "MESSAGE file, it assumes ordinary mail. The exit status is 1 if the message would be refused under\n"
    "mode = enforce.",
    "Example:\n  sealgate explain -c sealgate.conf --from alice@a.example --to bob@bank.example"};

G_GNUC_PRINTF(2, 3) static void print_line(const char *label, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);

    g_autofree char *printable = text_printable(text);
    printf("  %-9s%s\n", label, printable);
}

static void print_entry(const char *label, const char *prefix, const PkiEntry *entry)
{
    g_autofree char *name = pki_name_text(X509_get_subject_name(entry->cert));
    g_autofree char *until = text_date(pki_cert_not_after(entry->cert));

    print_line(label, "%s\"%s\", valid until %s (%s)", prefix, name, until, entry->path);
}

static void print_choice(const char *label, const MilterKeyChoice *choice, const CmsCipher *cipher)
{
    if (choice->secret) {
        print_line(label, "profile %s, cipher %s, under the pre-shared key \"%s\"", choice->profile->name,
                   cipher ? cipher->name : "-", choice->secret->section->section.name);
    } else if (choice->entry) {
        g_autofree char *prefix = cipher
            ? g_strdup_printf("profile %s, cipher %s, to ", choice->profile->name, cipher->name)
            : g_strdup_printf("profile %s, as ", choice->profile->name);
        print_entry(label, prefix, choice->entry);
    } else {
        print_line(label, "no: %s", choice->why_not ? choice->why_not : "the rule does not ask for it");
    }
}

static void print_inbound(const MilterPlan *plan, const MilterStep *step)
{
    g_autoptr(GPtrArray) keys =
        pki_keyring_find(plan->gateway->keyring, PKI_IDENTITIES, step->recipient->address);
    g_autoptr(GPtrArray) secrets = g_ptr_array_new();

    for (unsigned i = 0; i < plan->gateway->secrets->len; i++)
        if (milter_secret_serves(plan->gateway->secrets->pdata[i], step->address))
            g_ptr_array_add(secrets, plan->gateway->secrets->pdata[i]);
    print_line("action", "%s (inbound mail for a local domain; rules do not apply)",
               keys->len + secrets->len ? "decrypt+verify" : "verify");
    for (unsigned i = 0; i < keys->len; i++)
        print_entry("decrypt", "with ", keys->pdata[i]);
    for (unsigned i = 0; i < secrets->len; i++)
        print_line("decrypt", "with the pre-shared key \"%s\"",
                   ((const MilterSecret *)secrets->pdata[i])->section->section.name);
    if (keys->len + secrets->len == 0)
        print_line("decrypt", "no: there is no identity for this address");
}

static void print_level(const MilterStep *step)
{
    const CmsCadesOptions *cades = &step->terms->cades;

    print_line("cades", "%s%s%s%s%s", cms_cades_level_words[milter_step_level(step)],
               cades->policy.oid ? ", under the policy " : "", cades->policy.oid ? cades->policy.oid : "",
               cades->authority ? ", with the time from " : "", cades->authority ? cades->authority : "");
}

static void print_step(const MilterPlan *plan, const MilterStep *step)
{
    g_autofree char *address = text_printable(step->recipient->address);
    g_autofree char *doubt = milter_step_doubt(step);

    printf("%s\n", address);
    if (step->inbound) {
        print_inbound(plan, step);
        return;
    }
    if (step->rule)
        print_line("rule", "%s (%s:%u)", step->rule->section.name, plan->gateway->config->path,
                   step->rule->section.line);
    else
        print_line("rule", "none matches, so the mail passes unchanged");
    if (doubt)
        print_line("doubt", "%s", doubt);
    print_line("action", "%s", milter_step_action(step));
    if (step->rule) {
        print_choice("sign", &step->signing, NULL);
        if (milter_step_level(step) != CMS_CADES_NONE)
            print_level(step);
        print_choice("encrypt", &step->encryption, step->cipher);
    }
    if (!input && step->encryption.demand == CONFIG_IF_POSSIBLE
        && !plan->gateway->config->encrypt_invitations)
        print_line("note", "a calendar invitation would not be encrypted (encrypt_invitations = no)");
}

static void add_field(MilterMessage *message, const char *name, const char *text)
{
    g_autofree char *value = g_strdelimit(g_strconcat(" ", text, NULL), "\r\n", ' ');

    smime_entity_add(message->entity, name, value);
}

static bool fill_message(MilterMessage *message, GError **error)
{
    if (!input) {
        g_autofree char *author = address_strip(envelope.from);

        add_field(message, "From", author);
        add_field(message, "Subject", subject ? subject : "");
        return true;
    }
    if (subject)
        return fail(error, ERROR_USAGE, "--subject and a MESSAGE exclude each other: the file has its own");

    g_autoptr(Blob) saved = cli_read(input, error);
    smime_entity_free(message->entity);
    message->entity = saved ? cli_parse_message(saved, error) : NULL;
    return message->entity != NULL;
}

bool cli_explain(int argc, char **argv, GError **error)
{
    if (!cli_parse(&help, options, argc, argv, &input, error))
        return false;

    g_autoptr(MilterMessage) message = cli_envelope_message(&envelope, error);
    g_autoptr(MilterGateway) gateway = message ? milter_gateway_load(envelope.policy, error) : NULL;
    if (!gateway || !fill_message(message, error))
        return false;

    cli_warn_of_age(gateway->config);

    g_autoptr(MilterPlan) plan = milter_plan_new(gateway, message, error);
    g_autofree char *refusal = NULL;
    if (gateway->config->mode == CONFIG_OBSERVE)
        puts("mode = observe: the mail passes unchanged and unprotected. With mode = enforce:");
    for (unsigned i = 0; plan && i < plan->steps->len; i++) {
        print_step(plan, milter_plan_step(plan, i));
        if (!refusal)
            refusal = milter_step_refusal(milter_plan_step(plan, i));
    }
    return plan
        && (!refusal || fail(error, ERROR_INVALID, "the whole message would be refused: %s", refusal));
}
