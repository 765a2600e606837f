#include "milter/people/aliases_file.h"
#include "milter/people/table_text.h"

#include <glib/gstdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define VIRTUAL "x@a.example x\ny@a.example y\n"
#define LOCAL "x: x\ny: y\n"

static char *folder;

static char *put(const char *name, const char *text, gssize size)
{
    char *path = g_build_filename(folder, name, NULL);

    g_unlink(path);
    g_assert_true(g_file_set_contents_full(path, text, size, G_FILE_SET_CONTENTS_NONE, 0644, NULL));
    return path;
}

/* "NAME=TARGET,TARGET" for each entry but x and y, with a "+" if it has other targets. */
static char *describe(const GPtrArray *aliases)
{
    GString *text = g_string_new(NULL);

    for (unsigned i = 0; i < aliases->len; i++) {
        const MilterAlias *alias = aliases->pdata[i];
        g_autofree char *targets = g_strjoinv(",", alias->targets);

        if (strcspn(alias->name, "@") != 1 || !strchr("xy", *alias->name))
            g_string_append_printf(text, "%s%s=%s%s", text->len ? " " : "", alias->name, targets,
                                   alias->has_other_targets ? "+" : "");
    }
    return g_string_free(text, false);
}

/* `warning` is a part of the only warning, or NULL for none. */
static void assert_reads(const char *text, const char *expected, const char *warning)
{
    g_autofree char *path = put("table", text, -1);
    g_autoptr(GPtrArray) findings = finding_array_new();
    g_autoptr(GError) error = NULL;
    g_autoptr(GPtrArray) aliases = milter_aliases_read((char *[]){path, NULL}, findings, &error);

    g_test_message("%s", text);
    g_assert_no_error(error);

    g_autofree char *found = describe(aliases);
    const char *problem = findings->len ? ((Finding *)findings->pdata[0])->problem : NULL;
    g_assert_cmpstr(found, ==, expected);
    if (!warning || !problem || !strstr(problem, warning))
        g_assert_cmpstr(problem, ==, warning);
    g_assert_cmpuint(findings->len, <=, 1);
}

static void assert_refused(const char *path, const char *words)
{
    g_autoptr(GError) error = NULL;

    g_assert_null(milter_aliases_read((char *[]){(char *)path, NULL}, NULL, &error));
    g_assert_error(error, ERROR_DOMAIN, ERROR_USAGE);
    g_assert_nonnull(strstr(error->message, path));
    if (!strstr(error->message, words))
        g_assert_cmpstr(error->message, ==, words);
}

static void test_virtual_is_read_in_all_its_forms(void)
{
    assert_reads("", "", NULL);
    assert_reads("# c\nInfo@A.example\tAnna@A.example", "info@a.example=anna@a.example", NULL);
    assert_reads("t a b,c ,, A;d\n", "t=a,b,c,d", NULL);
    assert_reads("t\r\n  a,\r\n# c\r\n\r\n  # c\r\n\tb\r\n", "t=a,b", NULL);
    assert_reads("t \"Lee, Anna\" <a@b> (the (real) boss), c (d) @ e . f\n", "t=a@b,c@e.f", NULL);
    assert_reads("t A. Lee <a@b> c\n", "t=a@b,c", NULL);
    assert_reads("@old.example @a.example\n@b.example anna\n", "@old.example=@a.example @b.example=anna",
                 NULL);
    assert_reads("\"a b\"@c \"d, e\"@[192.0.2.1]\n", "a b@c=d, e@[192.0.2.1]", NULL);
    assert_reads("@old.example %1@a.example\n", "@old.example=@a.example", NULL);
    assert_reads("a.example # ours\n", "a.example=ours+", NULL);
    assert_reads("Иван@пример.рф JÖRG@a\n", "иван@xn--e1afmkfd.xn--p1ai=jörg@a", NULL);
}

static void test_aliases_is_read_in_all_its_forms(void)
{
    assert_reads("Root:anna\nb : c d\n\"e: f\":\n g\n", "root=anna b=c,d e: f=g", NULL);
    assert_reads("anna: \\anna\ninfo: \\bob\n", "anna=anna info=bob", NULL);
    assert_reads("a: b, \"|/bin/c d, e\"\nf: /dev/null\ng: ~/mail\n", "a=b+ f=+ g=+", NULL);
    assert_reads("a: \\b\nb: c\n", "a=b+ b=c", "Sendmail does not");
}

static void test_each_file_has_its_own_format_and_lines(void)
{
    g_autofree char *first = put("first", "# c\n\nt@a\n b\n", -1), *second = put("second", "t: c\n", -1);
    g_autoptr(GPtrArray) aliases = milter_aliases_read((char *[]){first, second, NULL}, NULL, NULL);
    const MilterAlias *virtual = aliases->pdata[0], *local = aliases->pdata[1];

    g_assert_true(!virtual->is_local_alias && local->is_local_alias);
    g_assert_cmpuint(virtual->line, ==, 3);
    g_assert_cmpstr(local->path, ==, second);
}

static void test_first_of_two_equal_names_wins(void)
{
    assert_reads("t a\nT b, c\n", "t=a", "table:2: \"t\" is in line 1 too");
    assert_reads("t a\nT A\n", "t=a", NULL);
    assert_reads("t@ü.de a\nt@xn--tda.de b\n", "t@xn--tda.de=a+", "another spelling");
    assert_reads("maß a\nmass b\n", "maß=a mass=b+", "another spelling");
}

static void test_target_that_is_not_understood_makes_a_list(void)
{
    static const char *const cases[][3] = {
        {"a # boss", "a,boss", "line of its own"},
        {"a \"b, c", "a", "quotation mark is not closed"},
        {"a (b, c", "a", "\"(\" is not closed"},
        {"a <b", "b", "\"<\" is not closed"},
        {"a@b c <d>", "d", "comma is missing"},
        {"<a b>", "a,b", "not a valid address"},
        {"a, b%c@d", "a", "not a valid address"},
        {"a, \"b@c\"@d", "a", "not a valid address"},
        {"a, b@", "a", "not a valid address"},
        {"a, \"\"", "a", "not a valid address"},
        {"a, @b", "a", "not a valid address"},
        {"@b, a", "a", "only target"},
        {"(nobody)", "", "no target"},
        {"a, |b", "a", "only in an aliases(5) file"},
        {"a, :include:/b", "a", "only in an aliases(5) file"},
        {"a\n b: c", "a", "remove the blank"},
        {"a\u00a0b", "", "not ASCII"},
        {"a (M\xfcller)", "a", "not UTF-8"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *text = g_strconcat("t@a ", cases[i][0], NULL);
        g_autofree char *expected = g_strconcat("t@a=", cases[i][1], "+", NULL);

        assert_reads(text, expected, cases[i][2]);
    }
}

static void test_line_that_postfix_ignores_gives_no_person(void)
{
    assert_reads(" t a\n" VIRTUAL, "", "must not start with a blank");
    assert_reads("\xef\xbb\xbft a\n", "", "byte-order mark");
    assert_reads("\xef\xbb\xbf# c\nt: a\n", "t=a", NULL);
    assert_reads(VIRTUAL "t\n", "", "no target");
    assert_reads(VIRTUAL "\"t a\n", "", "not closed");
    assert_reads(VIRTUAL "t: a\n", "", "no colon");
    assert_reads("t@a: b\n", "", "no colon");
    assert_reads(LOCAL "t a\n", "", "needs a colon");
    assert_reads(LOCAL "t@a: b\n", "", "no domain");
    assert_reads(LOCAL "t,u: b\n", "", "not one address");
    assert_reads(VIRTUAL "\"t\"@a b\n", "", "usual form");
    assert_reads(VIRTUAL "t@a. b\n", "", "usual form");
    assert_reads(VIRTUAL "t@ b\n", "", "usual form");
    assert_reads(VIRTUAL "t\u200b b\n", "", "invisible");
    assert_reads("# c\rt a\r", "", "CR alone");
}

static void test_list_that_postfix_ignores_stays_a_list_unless_another_line_has_its_name(void)
{
    assert_reads(VIRTUAL "t@a: b, c\n", "t@a=b,c+", "no colon");
    assert_reads(LOCAL "t b, c\nt: d\n", "t=d", "needs a colon");
}

static void test_included_lists_give_their_members(void)
{
    g_autofree char *inner_text = g_strdup_printf("c\n:include:%s/outer\n", folder);
    g_autofree char *inner = put("inner", inner_text, -1);
    g_autofree char *outer_text = g_strdup_printf("# x\nA, Bob <b>\r\n:include: %s\n", inner);
    g_autofree char *outer = put("outer", outer_text, -1), *one = put("one", "a\n", -1);
    g_autofree char *text = g_strdup_printf("t: :include:%s\nu: \":INCLUDE:%s\"\n", outer, one);
    g_autofree char *of_folder = g_strdup_printf("t: :include:%s, :include:%s\n", folder, one);

    assert_reads(text, "t=a,b,c+ u=a+", NULL);
    assert_reads(of_folder, "t=a+", "not an ordinary file");
    assert_reads("t: a, :include:/no/such\n", "t=a+", "cannot read /no/such: No such file");
    assert_reads("t: :include:one\n", "t=+", "full path");
}

static void test_owner_of_a_table_cannot_include_what_only_root_may_read(void)
{
    g_autofree char *secret = put("secret", "a\n", -1), *text = g_strdup_printf("t: :include:%s\n", secret);
    g_autofree char *table = put("users-table", text, -1);

    if (geteuid() != 0) {
        g_test_skip("only root can give a file to another user");
        return;
    }
    g_assert_true(chmod(secret, 0600) == 0 && chown(table, 1, 1) == 0);

    g_autoptr(GPtrArray) aliases = milter_aliases_read((char *[]){table, NULL}, NULL, NULL);
    g_autofree char *found = describe(aliases);
    g_assert_cmpstr(found, ==, "t=+");
    assert_reads(text, "t=a+", NULL);
}

static void test_included_files_have_a_limit_together(void)
{
    g_autofree char *comment = g_strnfill(MILTER_TABLE_MAX, '#'), *path = put("large", comment, -1);
    g_autoptr(GString) text = g_string_new(NULL);

    for (int name = 'a'; name <= 'e'; name++)
        g_string_append_printf(text, "%c: :include:%s\n", name, path);
    assert_reads(text->str, "a=+ b=+ c=+ d=+ e=+",
                 "table:5: \"e\" is a list whose members are not all known");
}

static void test_file_that_cannot_be_used_is_refused_with_the_cause(void)
{
    g_autofree char *wide = put("wide", "\xff\xfet\0 \0a\0", 8), *index = put("index", "\0\0\0\0\1", 5);
    g_autofree char *large = put("large", "", 0), *pipe = g_build_filename(folder, "pipe", NULL);
    g_autoptr(GString) text = g_string_new("t ");

    assert_refused(wide, "UTF-16");
    assert_refused(index, "not a text file");
    assert_refused("/no/such", "No such file");
    g_assert_cmpint(mkfifo(pipe, 0600), ==, 0);
    assert_refused(pipe, "not an ordinary file");
    g_assert_cmpint(truncate(large, MILTER_TABLE_MAX + 1), ==, 0);
    assert_refused(large, "larger than 16 MiB");
    for (unsigned i = 0; i <= 1000000; i++)
        g_string_append(text, "a,");

    g_autofree char *crowded = put("large", text->str, -1);
    assert_refused(crowded, "more than 1000000 targets");
}

static void test_large_file_is_read_whole_with_few_warnings(void)
{
    g_autoptr(GString) text = g_string_new(NULL);
    g_autoptr(GPtrArray) findings = finding_array_new();

    for (unsigned i = 0; i < 100000; i++)
        g_string_append_printf(text, "alias%u@a.example user%u@a.example%s\n", i, i, i % 1000 ? "" : " #");

    g_autofree char *path = put("large", text->str, -1);
    g_test_timer_start();
    g_autoptr(GPtrArray) aliases = milter_aliases_read((char *[]){path, NULL}, findings, NULL);
    g_test_message("100,000 lines took %.2f s", g_test_timer_elapsed());
    g_assert_cmpuint(aliases->len, ==, 100000);
    g_assert_cmpuint(findings->len, ==, 21);
    g_assert_true(
        g_str_has_suffix(((Finding *)findings->pdata[20])->problem, "80 more warnings are not shown"));
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    folder = g_dir_make_tmp(NULL, NULL);
#define ADD(name) g_test_add_func("/aliases-file/" #name, test_##name)
    ADD(virtual_is_read_in_all_its_forms);
    ADD(aliases_is_read_in_all_its_forms);
    ADD(each_file_has_its_own_format_and_lines);
    ADD(first_of_two_equal_names_wins);
    ADD(target_that_is_not_understood_makes_a_list);
    ADD(line_that_postfix_ignores_gives_no_person);
    ADD(list_that_postfix_ignores_stays_a_list_unless_another_line_has_its_name);
    ADD(included_lists_give_their_members);
    ADD(owner_of_a_table_cannot_include_what_only_root_may_read);
    ADD(included_files_have_a_limit_together);
    ADD(file_that_cannot_be_used_is_refused_with_the_cause);
    ADD(large_file_is_read_whole_with_few_warnings);

    int status = g_test_run();
    g_autoptr(GDir) files = g_dir_open(folder, 0, NULL);
    for (const char *name; (name = g_dir_read_name(files));) {
        g_autofree char *path = g_build_filename(folder, name, NULL);

        g_unlink(path);
    }
    g_rmdir(folder);
    return status;
}
