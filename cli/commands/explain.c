#include "cli/commands/commands.h"

#include "base/text.h"
#include "cli/describe/findings.h"
#include "cli/io/files.h"
#include "cli/io/input.h"
#include "cli/options/parse.h"
#include "cli/options/smtp_envelope.h"
#include "milter/admin/explain.h"

#include <stdio.h>

static CliEnvelope given;
static char *subject, *input;

static const GOptionEntry options[] = {
    CLI_ENVELOPE_OPTIONS(given),
    CLI_VALUE("subject", &subject, "TEXT", "The subject, for rules that match on it"),
    {0},
};

static const CliHelp help = {
    "explain", "[MESSAGE]",
    "Shows what the policy would do for each recipient, and why: the rule, the action, the profile and the\n"
    "certificates. Without a MESSAGE file, it assumes an ordinary message. The exit status is 1 if the "
    "message\n"
    "would be refused under mode = enforce.",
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

static void print_inbound(const AdminRecipient *recipient)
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
}

static void print_level(const AdminRecipient *recipient)
{
    const char *policy = recipient->signature_policy, *authority = recipient->time_stamp_authority;

    print_line("cades", "%s%s%s%s%s", cms_cades_level_words[recipient->cades],
               policy ? ", under the policy " : "", policy ? policy : "",
               authority ? ", with the time from " : "", authority ? authority : "");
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
    if (!input && recipient->invitation_exempt)
        print_line("note", "a calendar invitation would not be encrypted (encrypt_invitations = no)");
}

static void print_recipient(const Config *config, const AdminRecipient *recipient)
{
    g_autofree char *address = text_printable(recipient->address);

    puts(address);
    if (recipient->inbound)
        print_inbound(recipient);
    else
        print_outbound(config, recipient);
}

static SmimeEntity *read_content(GError **error)
{
    if (!input)
        return admin_sample_message(given.from, subject);
    if (subject)
        return fail_null(error, ERROR_USAGE,
                         "--subject and a MESSAGE exclude each other: the file has its own subject");

    g_autoptr(Blob) saved = cli_read(input, error);
    return saved ? cli_parse_message(saved, error) : NULL;
}

bool cli_explain(int argc, char **argv, GError **error)
{
    AdminEnvelope envelope;

    if (!cli_parse(&help, options, argc, argv, &input, error) || !cli_envelope_read(&envelope, &given, error))
        return false;

    g_autoptr(MilterGateway) gateway = milter_gateway_load(given.policy, error);
    SmimeEntity *content = gateway ? read_content(error) : NULL;
    if (!content)
        return false;
    cli_warn_if_reload_needed(gateway->config);
    if (gateway->config->mode == CONFIG_OBSERVE)
        puts("mode = observe: the mail passes unchanged and unprotected. With mode = enforce:");

    g_auto(AdminExplanation) explanation = {0};
    if (!admin_explain(gateway, &envelope, content, &explanation, error))
        return false;
    for (unsigned i = 0; i < explanation.recipients->len; i++)
        print_recipient(gateway->config, &g_array_index(explanation.recipients, AdminRecipient, i));
    return !explanation.refusal
        || fail(error, ERROR_INVALID, "the whole message would be refused: %s", explanation.refusal);
}
