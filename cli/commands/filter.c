#include "cli/commands/commands.h"

#include "base/address.h"
#include "base/text.h"
#include "cli/io/files.h"
#include "cli/io/input.h"
#include "cli/options/parse.h"
#include "cli/options/smtp_envelope.h"
#include "milter/mta/size_limit.h"
#include "milter/partners/encrypted_mail.h"

#include <stdio.h>

static CliEnvelope given;
static AdminEnvelope envelope;
static char *folder, *input;

static const GOptionEntry options[] = {
    CLI_ENVELOPE_OPTIONS(given),
    CLI_VALUE("out", &folder, "FOLDER", "Where the copies go, as 1.eml, 2.eml and so on"),
    {0},
};

static const CliHelp help = {
    "filter", "[MESSAGE]",
    "Puts one message through the gateway as the milter would, and writes a file for each copy. It prints "
    "each\n"
    "file's recipients, and logs to standard error. A 5xx refusal gives exit status 1, and a 4xx gives 2.\n"
    "With mode = observe, there is one copy: the unchanged message.",
    "Example:\n  sealgate filter -c sealgate.conf --from alice@a.example --to bob@b.example --out copies "
    "mail.eml"};

static char *copy_path(unsigned index)
{
    g_autofree char *name = g_strdup_printf("%u.eml", index + 1);

    return g_build_filename(folder, name, NULL);
}

static bool write_copy(const Blob *bytes, const GPtrArray *recipients, unsigned index, GError **error)
{
    g_autofree char *path = copy_path(index);

    if (!cli_write(path, bytes, 0600, error))
        return false;
    printf("%s:", path);
    for (unsigned i = 0; i < recipients->len; i++) {
        g_autofree char *address = address_strip(((const MilterPath *)recipients->pdata[i])->given);
        g_autofree char *printable = text_printable(address);

        printf("%s %s", i > 0 ? "," : "", printable);
    }
    putchar('\n');
    return true;
}

static bool prepare_folder(unsigned copies, GError **error)
{
    g_autofree char *beyond = copy_path(copies);

    if (g_mkdir_with_parents(folder, 0777) != 0)
        return fail_errno(error, "cannot create %s", folder);
    return !g_file_test(beyond, G_FILE_TEST_EXISTS)
        || fail(error, ERROR_USAGE, "%s is left over from another message; use an empty folder", beyond);
}

static bool write_copies(const MilterResult *result, GError **error)
{
    if (!prepare_folder(result->copies->len, error))
        return false;
    for (unsigned i = 0; i < result->copies->len; i++) {
        const MilterCopy *copy = result->copies->pdata[i];
        g_autoptr(Blob) bytes = smime_entity_serialize(copy->entity, error);

        if (!bytes || !write_copy(bytes, copy->recipients, i, error))
            return false;
    }
    return true;
}

/* NULL if the message cannot be read. */
static MilterResult *process(const MilterGateway *gateway, MilterMessage *message, Blob *saved,
                             GError **error)
{
    SmimeEntity *entity = cli_parse_message(saved, error);

    if (!entity)
        return NULL;
    admin_envelope_complete(&envelope, gateway->config, message, entity);

    MilterResult *result = milter_process_within_limit(gateway, message);
    g_autoptr(GPtrArray) claimed = milter_encrypted_mail_claim(gateway, result);
    milter_encrypted_mail_settle(gateway, claimed, result);
    return result;
}

static void log_outcomes(const MilterResult *result)
{
    for (unsigned i = 0; i < result->outcomes->len; i++) {
        g_autofree char *line = milter_outcome_text(result->outcomes->pdata[i], result->observed);
        fprintf(stderr, "%s\n", line);
    }
}

static bool observe(const MilterGateway *gateway, MilterMessage *message, Blob *saved, GError **error)
{
    g_autoptr(GError) cause = NULL;
    g_autoptr(MilterResult) result = process(gateway, message, saved, &cause);

    if (!result) {
        result = milter_result_new(message);
        result->observed = true;
        milter_result_refuse(result, milter_cause_of_error(cause), error_is(cause, ERROR_SYSTEM) ? 451 : 554,
                             "", "%s", cause->message);
    }
    log_outcomes(result);
    return prepare_folder(1, error) && write_copy(saved, message->recipients, 0, error);
}

bool cli_filter(int argc, char **argv, GError **error)
{
    if (!cli_parse(&help, options, argc, argv, &input, error) || !cli_envelope_read(&envelope, &given, error))
        return false;

    g_autoptr(MilterMessage) message = admin_envelope_message(&envelope, error);
    g_autoptr(MilterGateway) gateway =
        message && cli_require(folder, "--out", error) ? milter_gateway_load(given.policy, error) : NULL;
    g_autoptr(Blob) saved = gateway ? cli_read(input, error) : NULL;
    if (!saved)
        return false;
    if (gateway->config->mode == CONFIG_OBSERVE)
        return observe(gateway, message, saved, error);

    g_autoptr(MilterResult) result = process(gateway, message, saved, error);
    if (!result)
        return false;

    const MilterRefusal *refusal = &result->refusal;
    if (refusal->code)
        return fail(error, refusal->code >= 500 ? ERROR_INVALID : ERROR_SYSTEM, "%u %s %s", refusal->code,
                    refusal->status, refusal->detail);
    log_outcomes(result);
    return write_copies(result, error);
}
