#include "cli/envelope.h"

#include "base/address.h"
#include "base/text.h"
#include "cli/input.h"

#include <stdio.h>

static CliEnvelope envelope;
static char *folder, *input;

static const GOptionEntry options[] = {
    CLI_ENVELOPE_OPTIONS(envelope),
    CLI_VALUE("out", &folder, "DIR", "Where the copies go, as 1.eml, 2.eml and so on"),
    {0},
};

static const CliHelp help = {
    "filter", "[MESSAGE]",
    "Puts one message through the gateway as the milter would, and writes a file for each copy. It prints "
    "each\n"
    "file's recipients, and logs to standard error. A 5xx refusal gives exit status 1, and a 4xx gives 2.",
    "Example:\n  sealgate filter -c sealgate.conf --from alice@a.example --to bob@b.example --out copies "
    "mail.eml"};

static char *copy_path(unsigned index)
{
    g_autofree char *name = g_strdup_printf("%u.eml", index + 1);

    return g_build_filename(folder, name, NULL);
}

static bool write_copy(const MilterCopy *copy, unsigned index, GError **error)
{
    g_autofree char *path = copy_path(index);
    g_autoptr(Blob) bytes = smime_entity_serialize(copy->entity, error);

    if (!bytes || !cli_write(path, bytes, 0600, error))
        return false;
    printf("%s:", path);
    for (unsigned i = 0; i < copy->recipients->len; i++) {
        g_autofree char *address = address_strip(((const MilterPath *)copy->recipients->pdata[i])->given);
        g_autofree char *printable = text_printable(address);

        printf("%s %s", i > 0 ? "," : "", printable);
    }
    putchar('\n');
    return true;
}

static bool write_copies(const MilterResult *result, GError **error)
{
    g_autofree char *beyond = copy_path(result->copies->len);

    if (g_mkdir_with_parents(folder, 0777) != 0)
        return fail_errno(error, "cannot create %s", folder);
    if (g_file_test(beyond, G_FILE_TEST_EXISTS))
        return fail(error, ERROR_USAGE, "%s is left from another message; use an empty folder", beyond);
    for (unsigned i = 0; i < result->copies->len; i++)
        if (!write_copy(result->copies->pdata[i], i, error))
            return false;
    return true;
}

static bool set_content(MilterMessage *message, GError **error)
{
    SmimeEntity *entity = cli_read_message(input, error);

    if (!entity)
        return false;
    smime_entity_free(message->entity);
    message->entity = entity;
    return true;
}

bool cli_filter(int argc, char **argv, GError **error)
{
    if (!cli_parse(&help, options, argc, argv, &input, error))
        return false;

    g_autoptr(MilterMessage) message = cli_envelope_message(&envelope, error);
    g_autoptr(MilterGateway) gateway =
        message && cli_require(folder, "--out", error) ? milter_gateway_load(envelope.policy, error) : NULL;
    if (!gateway || !set_content(message, error))
        return false;

    g_autoptr(MilterResult) result = milter_gateway_process(gateway, message);
    const MilterRefusal *refusal = &result->refusal;
    if (refusal->code)
        return fail(error, refusal->code >= 500 ? ERROR_INVALID : ERROR_SYSTEM, "%u %s %s", refusal->code,
                    refusal->status, refusal->text);
    for (unsigned i = 0; i < result->outcomes->len; i++) {
        g_autofree char *line = milter_outcome_text(result->outcomes->pdata[i]);
        fprintf(stderr, "%s\n", line);
    }
    return write_copies(result, error);
}
