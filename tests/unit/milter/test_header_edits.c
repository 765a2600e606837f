/* These tests apply the planned edits to a model of each MTA's header list. */
#include "milter/mta/header_edits.h"
#include "smime/mime/header.h"

#include <string.h>

typedef enum {
    POSTFIX,
    SENDMAIL
} Mta;

static SmimeEntity *header(const char *text)
{
    g_autoptr(Blob) bytes = blob_new_copy(text, strlen(text));

    return smime_entity_parse(bytes, NULL);
}

static GPtrArray *lines_of(const SmimeEntity *entity)
{
    GPtrArray *lines = g_ptr_array_new_with_free_func(g_free);

    for (unsigned i = 0; i < entity->fields->len; i++) {
        const SmimeField *field = entity->fields->pdata[i];

        g_ptr_array_add(lines, g_strconcat(field->name, ":", field->value, NULL));
    }
    return lines;
}

static bool is_named(const char *line, const char *name)
{
    return g_ascii_strncasecmp(line, name, strlen(name)) == 0 && line[strlen(name)] == ':';
}

/* The position of the n-th field of a name, or -1. */
static int find(const GPtrArray *lines, const char *name, int n)
{
    for (unsigned i = 0; i < lines->len; i++) {
        if (is_named(lines->pdata[i], name) && --n == 0)
            return (int)i;
    }
    return -1;
}

/* Sendmail keeps a deleted field in its list, without a value. It adds a new field at the first field with
 * the same name. */
static void play_edit(GPtrArray *lines, const MilterEdit *edit, Mta mta)
{
    int at = find(lines, edit->name, edit->kind == MILTER_EDIT_DELETE ? edit->index : 1);
    char *line = g_strconcat(edit->name, ":", edit->value, NULL);

    if (edit->kind == MILTER_EDIT_DELETE) {
        g_assert_cmpint(at, >=, 0);
        g_ptr_array_remove_index(lines, at);
        if (mta == POSTFIX)
            g_free(line);
        else
            g_ptr_array_insert(lines, at, line);
    } else if (edit->kind == MILTER_EDIT_INSERT) {
        g_assert_true(edit->index == 0 || edit->index > (int)lines->len + 100);
        g_ptr_array_insert(lines, edit->index == 0 ? 0 : -1, line);
    } else {
        g_ptr_array_insert(lines, mta == SENDMAIL ? at : -1, line);
    }
}

static GPtrArray *play(const SmimeEntity *before, const GArray *edits, Mta mta)
{
    GPtrArray *lines = lines_of(before);

    for (unsigned i = 0; i < edits->len; i++)
        play_edit(lines, &g_array_index(edits, MilterEdit, i), mta);
    return lines;
}

/* The fields that are not deleted: those with this name, or all. */
static char *joined(const GPtrArray *lines, const char *name)
{
    GString *text = g_string_new(NULL);

    for (unsigned i = 0; i < lines->len; i++) {
        if (!g_str_has_suffix(lines->pdata[i], ":") && (!name || is_named(lines->pdata[i], name)))
            g_string_append_printf(text, "%s\n", (char *)lines->pdata[i]);
    }
    return g_string_free(text, FALSE);
}

static void assert_same(const GPtrArray *got, const SmimeEntity *after, const char *name)
{
    g_autoptr(GPtrArray) wanted = lines_of(after);
    g_autofree char *got_text = joined(got, name);
    g_autofree char *wanted_text = joined(wanted, name);

    g_assert_cmpstr(got_text, ==, wanted_text);
}

static const char *const names[] = {"A", "a", "B", "C", "D"};

static void add_random(SmimeEntity *entity, GRand *random, int most, int lowest, int values)
{
    for (int count = g_rand_int_range(random, 0, most + 1); count > 0; count--) {
        g_autofree char *value = g_strdup_printf(" %d", g_rand_int_range(random, lowest, lowest + values));

        smime_entity_add(entity, names[g_rand_int_range(random, 0, G_N_ELEMENTS(names))], value);
    }
}

static void test_any_header_becomes_any_other_on_both_mtas(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);

    for (int round = 0; round < 3000; round++) {
        g_autoptr(SmimeEntity) before = smime_entity_new();
        g_autoptr(SmimeEntity) after = smime_entity_new();

        add_random(before, random, 12, 0, 3);
        add_random(after, random, 12, 0, 3);
        g_autoptr(GArray) edits = milter_edits_plan(before, after, NULL, NULL);
        for (Mta mta = POSTFIX; mta <= SENDMAIL; mta++) {
            g_autoptr(GPtrArray) got = play(before, edits, mta);

            for (size_t i = 0; i < G_N_ELEMENTS(names); i++)
                assert_same(got, after, names[i]);
        }
    }
}

static void test_kept_fields_are_not_touched_and_keep_their_order(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(2);

    for (int round = 0; round < 3000; round++) {
        g_autoptr(SmimeEntity) before = smime_entity_new();
        g_autoptr(SmimeEntity) after = smime_entity_new();
        unsigned kept = 0;

        add_random(before, random, 12, 0, 1 << 30);
        add_random(after, random, 2, -9, 9);
        for (unsigned i = 0; i < before->fields->len; i++) {
            const SmimeField *field = before->fields->pdata[i];

            if (g_rand_int_range(random, 0, 4) > 0) {
                smime_entity_add(after, field->name, field->value);
                kept++;
            }
        }
        add_random(after, random, 3, -9, 9);
        g_autoptr(GArray) edits = milter_edits_plan(before, after, NULL, NULL);
        g_autoptr(GPtrArray) got = play(before, edits, POSTFIX);
        g_assert_cmpuint(edits->len, ==, before->fields->len + after->fields->len - 2 * kept);
        assert_same(got, after, NULL);
    }
}

static void test_forged_twin_of_the_verdict_does_not_displace_other_results(void)
{
    g_autoptr(SmimeEntity) before = header("R: dkim\nFrom: a\nR: smime\n\n");
    g_autoptr(SmimeEntity) after = header("R: smime\nR: dkim\nFrom: a\n\n");
    g_autoptr(GArray) edits = milter_edits_plan(before, after, NULL, NULL);
    g_autoptr(GPtrArray) got = play(before, edits, SENDMAIL);

    g_assert_cmpuint(edits->len, ==, 2);
    assert_same(got, after, NULL);
}

static void test_forged_field_goes_however_many_an_earlier_milter_has_deleted_above_it(void)
{
    g_autoptr(SmimeEntity) before = header("R: dkim\nR: forged\nR: spf\nFrom: a\n\n");
    g_autoptr(SmimeEntity) after = header("R: dkim\nR: spf\nFrom: a\n\n");
    g_autoptr(GArray) edits = milter_edits_plan(before, after, (const char *const[]){"R", NULL}, NULL);

    for (int hidden = 0; hidden <= 100; hidden += 25) {
        g_autoptr(GPtrArray) lines = lines_of(before);

        for (int i = 0; i < hidden; i++)
            g_ptr_array_insert(lines, 1, g_strdup("R:"));
        for (unsigned i = 0; i < edits->len; i++) {
            const MilterEdit *edit = &g_array_index(edits, MilterEdit, i);

            /* Sendmail ignores the deletion of a field that is not there. */
            if (edit->kind != MILTER_EDIT_DELETE || edit->index <= 3 + hidden)
                play_edit(lines, edit, SENDMAIL);
        }
        assert_same(lines, after, "R");
    }
}

static char *added_value(const char *value, GError **error)
{
    g_autoptr(SmimeEntity) before = smime_entity_new();
    g_autoptr(SmimeEntity) after = smime_entity_new();

    smime_entity_add(after, "X", value);
    g_autoptr(GArray) edits = milter_edits_plan(before, after, NULL, error);
    return edits ? g_strdup(g_array_index(edits, MilterEdit, 0).value) : NULL;
}

static void test_new_fields_are_folded_with_lf_into_short_lines(void)
{
    g_autofree char *word = g_strnfill(600, 'w');
    g_autofree char *spaced = g_strdup_printf(" %s %s\r\n\tend", word, word);
    g_autofree char *wanted = g_strdup_printf(" %s\n %s\n\tend", word, word);
    g_autofree char *folded = added_value(spaced, NULL);
    g_autofree char *solid = g_strnfill(2000, 'x');
    g_autofree char *broken = added_value(solid, NULL);
    g_auto(GStrv) lines = g_strsplit(broken, "\n", -1);

    g_assert_cmpstr(folded, ==, wanted);
    g_assert_cmpuint(g_strv_length(lines), ==, 3);
    g_assert_cmpuint(strlen(lines[0]), ==, 990 - strlen("X:"));
    g_assert_cmpuint(strlen(lines[1]), ==, 990);
    g_assert_cmpuint(strlen(broken), ==, 2000 + 2 * strlen("\n "));
}

static void test_field_that_an_mta_would_cut_is_refused(void)
{
    g_autoptr(GError) error = NULL;
    g_autofree char *huge = g_strnfill(61000, 'x');

    g_assert_null(added_value(huge, &error));
    g_assert_error(error, ERROR_DOMAIN, ERROR_LIMIT);
}

#define ADD(name) g_test_add_func("/edits/" #name, test_##name)

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    smime_init();
    ADD(any_header_becomes_any_other_on_both_mtas);
    ADD(kept_fields_are_not_touched_and_keep_their_order);
    ADD(forged_twin_of_the_verdict_does_not_displace_other_results);
    ADD(forged_field_goes_however_many_an_earlier_milter_has_deleted_above_it);
    ADD(new_fields_are_folded_with_lf_into_short_lines);
    ADD(field_that_an_mta_would_cut_is_refused);
    return g_test_run();
}
