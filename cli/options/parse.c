#include "cli/options/parse.h"

#include "base/openssl.h"
#include "base/spelling.h"
#include "cli/options/limits.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char *option_synopsis(const GOptionEntry *option)
{
    g_autofree char *brief = option->short_name ? g_strdup_printf("-%c, ", option->short_name) : g_strdup("");

    return g_strconcat(brief, "--", option->long_name, option->arg_description ? " " : NULL,
                       option->arg_description, NULL);
}

static void print_help(const CliHelp *help, const GOptionEntry *options)
{
    printf("Usage: sealgate %s [OPTION...]%s%s\n\n%s\n\nOptions:\n", help->command, help->operand ? " " : "",
           help->operand ? help->operand : "", help->summary);
    for (const GOptionEntry *option = options; option->long_name; option++) {
        g_autofree char *synopsis = option_synopsis(option);

        printf("  %-26s %s\n", synopsis, option->description);
    }
    printf("  %-26s %s\n", "-h, --help", "Show this help");
    if (help->epilogue)
        printf("\n%s%s", help->epilogue, g_str_has_suffix(help->epilogue, "\n") ? "" : "\n");
}

static const GOptionEntry *find_option(const GOptionEntry *options, const char *word)
{
    size_t size = strcspn(word, "=");

    for (const GOptionEntry *option = options; option->long_name; option++)
        if (word[1] == '-'
                ? size == strlen(option->long_name) + 2 && strncmp(word + 2, option->long_name, size - 2) == 0
                : word[1] == option->short_name && !word[2])
            return option;
    return NULL;
}

static bool refuse_unknown(const CliHelp *help, const GOptionEntry *options, const char *word, GError **error)
{
    g_autoptr(GPtrArray) names = g_ptr_array_new_null_terminated(16, g_free, true);
    g_autofree char *name = g_strndup(word, strcspn(word, "="));

    for (const GOptionEntry *option = options; option->long_name; option++)
        g_ptr_array_add(names, g_strconcat("--", option->long_name, NULL));

    g_autofree char *advice = spelling_advice(name, (const char *const *)names->pdata);
    return fail(error, ERROR_USAGE, "unknown option %s for \"%s\"; %s", name, help->command, advice);
}

/* GLib accepts an option twice and uses the last value, and it has no advice for a misspelt option. */
static bool check_words(const CliHelp *help, const GOptionEntry *options, char **argv, GError **error)
{
    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);

    for (char **word = argv + 1; *word && !g_str_equal(*word, "--"); word++) {
        if (g_str_equal(*word, "--help") || g_str_equal(*word, "-h")) {
            print_help(help, options);
            exit(EXIT_SUCCESS);
        }
        if ((*word)[0] != '-' || !(*word)[1])
            continue;

        const GOptionEntry *option = find_option(options, *word);
        if (!option)
            return refuse_unknown(help, options, *word, error);
        if (!g_hash_table_add(seen, (void *)option) && option->arg == G_OPTION_ARG_FILENAME)
            return fail(error, ERROR_USAGE, "--%s is given twice", option->long_name);
        if (option->arg != G_OPTION_ARG_NONE && !strchr(*word, '=') && word[1])
            word++;
    }
    return true;
}

static bool parse(const CliHelp *help, const GOptionEntry *options, int argc, char **argv, int allowed,
                  char ***operands, GError **error)
{
    g_autoptr(GOptionContext) context = g_option_context_new(NULL);
    g_autoptr(GError) cause = NULL;

    if (!check_words(help, options, argv, error))
        return false;
    g_option_context_set_help_enabled(context, false);
    g_option_context_add_main_entries(context, options, NULL);
    if (!g_option_context_parse(context, &argc, &argv, &cause))
        return fail(error, ERROR_USAGE, "%s; see \"sealgate %s --help\"", cause->message, help->command);

    int first = argc > 1 && g_str_equal(argv[1], "--") ? 2 : 1;
    if (argc - first > allowed)
        return fail(error, ERROR_USAGE,
                    "unexpected argument \"%s\": \"%s\" takes %s, and each option one value; see \"sealgate "
                    "%s --help\"",
                    argv[first + allowed], help->command,
                    allowed ? "one argument besides its options" : "only options", help->command);
    *operands = g_new0(char *, argc + 1);
    for (int i = first; i < argc; i++)
        (*operands)[i - first] = g_strdup(argv[i]);
    return true;
}

static bool parse_with_limits(const CliHelp *help, const GOptionEntry *options, int argc, char **argv,
                              int allowed, char ***operands, GError **error)
{
    g_autoptr(GArray) all = g_array_new(true, false, sizeof *options);
    g_auto(GStrv) settings = NULL;
    const GOptionEntry limit = CLI_LIST("limit", &settings, "KEY=VALUE", "Set a limit by its policy key");
    const GOptionEntry *policy = find_option(options, "--config");

    /* Where there is a policy, it sets the limits. */
    if (policy) {
        char **path = policy->arg_data;
        bool parsed = parse(help, options, argc, argv, allowed, operands, error);

        *path = *path ? *path : g_strdup(SEALGATE_POLICY);
        return parsed;
    }
    for (; options->long_name; options++)
        g_array_append_vals(all, options, 1);
    g_array_append_vals(all, &limit, 1);
    return parse(help, &g_array_index(all, GOptionEntry, 0), argc, argv, allowed, operands, error)
        && cli_limits_open(settings, error);
}

bool cli_parse(const CliHelp *help, const GOptionEntry *options, int argc, char **argv, char **operand,
               GError **error)
{
    g_auto(GStrv) operands = NULL;
    bool parsed = parse_with_limits(help, options, argc, argv, help->operand ? 1 : 0, &operands, error);

    if (operand && operands)
        *operand = g_strdup(operands[0]);
    return parsed;
}

bool cli_parse_many(const CliHelp *help, const GOptionEntry *options, int argc, char **argv, char ***operands,
                    GError **error)
{
    return parse_with_limits(help, options, argc, argv, argc, operands, error);
}

bool cli_require(const void *value, const char *option, GError **error)
{
    return value || fail(error, ERROR_USAGE, "%s is required", option);
}

bool cli_choose(const char *option, const char *word, const char *const *words, unsigned *index,
                GError **error)
{
    for (*index = 0; words[*index]; ++*index)
        if (!word || g_ascii_strcasecmp(word, words[*index]) == 0)
            return true;

    g_autofree char *advice = spelling_advice(word, words);
    return fail(error, ERROR_USAGE, "unknown value \"%s\" for %s; %s", word, option, advice);
}

bool cli_check_oid(const char *option, const char *text, GError **error)
{
    ASN1_OBJECT *object = strlen(text) <= 128 ? OBJ_txt2obj(text, 1) : NULL;
    bool valid = object != NULL;

    ASN1_OBJECT_free(object);
    ERR_clear_error();
    return valid
        || fail(error, ERROR_USAGE, "%s takes an OID such as 1.2.840.113549.1.9.16.1.4, not \"%s\"", option,
                text);
}

bool cli_parse_time(const char *option, const char *text, int64_t *time, GError **error)
{
    g_autoptr(GTimeZone) utc = g_time_zone_new_utc();
    g_autofree char *whole = g_strconcat(text, strpbrk(text, "Tt ") ? "" : "T00:00:00", NULL);
    g_autoptr(GDateTime) parsed = g_date_time_new_from_iso8601(whole, utc);

    if (!parsed)
        return fail(error, ERROR_USAGE,
                    "%s takes a time such as 2026-03-01 or 2026-03-01T12:00:00Z, not \"%s\"", option, text);
    *time = g_date_time_to_unix(parsed);
    return true;
}
