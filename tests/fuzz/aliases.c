/* Fuzzes the files of the policy key `aliases`. What follows a form feed in the input is the content of every
 * :include: file. */
#include "milter/people/aliases_file.h"
#include "milter/people/aliases_include.h"
#include "milter/people/table_text.h"
#include "tests/fuzz/fuzz.h"

#include <string.h>

static const char *list;

FUZZ_WRAP(milter_table_text_read);

GBytes *wrap_milter_table_text_read(G_GNUC_UNUSED const char *path, G_GNUC_UNUSED GError **error)
{
    return g_bytes_new_static(list, strlen(list));
}

void fuzz_setup(void)
{
}

static void check_alias(const MilterAlias *alias, GHashTable *names)
{
    g_assert_true(g_hash_table_add(names, alias->name));
    g_assert_cmpstr(alias->name, !=, "");
    g_assert_cmpuint(alias->line, >, 0);
    g_assert_true(alias->targets[0] || alias->has_other_targets);
    for (char **target = alias->targets; *target; target++) {
        g_assert_null(strchr("|/~", **target));
        g_assert_false(g_strv_contains((const char **)target + 1, *target));
    }
}

void fuzz_one(const uint8_t *data, size_t size)
{
    g_autoptr(GString) text = g_string_new_len((const char *)data, (gssize)size);
    char *feed = strchr(text->str, '\f');

    list = feed ? feed + 1 : text->str;
    if (feed)
        *feed = '\0';

    g_autoptr(GBytes) content = g_bytes_new_static(text->str, feed ? strlen(text->str) : size);
    g_autoptr(GPtrArray) findings = finding_array_new();
    g_autoptr(GHashTable) names = g_hash_table_new(g_str_hash, g_str_equal);
    g_autoptr(GError) error = NULL;
    g_autoptr(GPtrArray) aliases = milter_aliases_parse("/aliases", content, findings, &error);

    g_strfreev(milter_aliases_included_by("/aliases"));
    if (!fuzz_outcome(aliases, &error))
        return;
    for (unsigned i = 0; i < aliases->len; i++)
        check_alias(aliases->pdata[i], names);
    g_assert_cmpuint(findings->len, <=, 22);
    fuzz_has_passed = aliases->len > 0 && findings->len == 0;
}
