#include "cli/commands/commands.h"

#include "cli/describe/explanation.h"
#include "cli/describe/findings.h"
#include "cli/io/files.h"
#include "cli/io/input.h"
#include "cli/options/parse.h"
#include "cli/options/smtp_envelope.h"
#include "milter/admin/explain.h"

static CliEnvelope given;
static char *subject, **fields, *input;
static gboolean json;

static const GOptionEntry options[] = {
    CLI_ENVELOPE_OPTIONS(given),
    CLI_VALUE("subject", &subject, "TEXT", "The subject, for rules that match on it"),
    CLI_LIST("header", &fields, "FIELD", "A header field, such as \"Sensitivity: Company-Confidential\""),
    CLI_JSON(&json),
    {0},
};

static const CliHelp help = {
    "explain", "[MESSAGE]",
    "Shows what the policy would do for each recipient, and why: the rule, the action, the profile and the\n"
    "certificates. Without a MESSAGE file, it assumes an ordinary message. The exit status is 1 if the "
    "message\n"
    "would be refused under mode = enforce, and 2 if it would be deferred.",
    "Example:\n  sealgate explain -c sealgate.conf --from alice@a.example --to bob@bank.example"};

static SmimeEntity *read_content(GError **error)
{
    if (!input) {
        g_autoptr(SmimeEntity) sample = admin_sample_message(given.from, subject);

        return admin_sample_add_fields(sample, fields, error) ? g_steal_pointer(&sample) : NULL;
    }
    if (subject || fields)
        return fail_null(error, ERROR_USAGE, "--%s and a MESSAGE exclude each other: the file has its own %s",
                         subject ? "subject" : "header", subject ? "subject" : "header");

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

    g_auto(AdminExplanation) explanation = {0};
    if (!admin_explain(gateway, &envelope, content, &explanation, error))
        return false;
    if (json)
        cli_print_explanation_json(gateway->config, &explanation);
    else
        cli_print_explanation(gateway->config, &explanation, !input);
    if (explanation.refusal)
        return fail(error, ERROR_INVALID, "the whole message would be refused: %s", explanation.refusal);
    return !explanation.deferral
        || fail(error, ERROR_SYSTEM, "the whole message would be deferred: %s", explanation.deferral);
}
