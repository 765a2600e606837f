#include "smime/mime/field_scanner.h"
#include "tests/unit/base/support.h"

#include <string.h>

enum {
    SEED = 5322,
    ROUNDS = 20000
};

/* One letter for each byte, in the order of SmimeCharRole; "-" for a backslash that escapes. */
static char *roles_of(const char *text, SmimeScannerRules rules)
{
    char *roles = g_strnfill(strlen(text), '-');

    for (SmimeScanner scanner = {text, rules}; smime_scanner_next(&scanner);)
        roles[scanner.at - text] = "oqc'<>"[scanner.role];
    return roles;
}

static void assert_roles(SmimeScannerRules rules, const char *text, const char *expected)
{
    g_autofree char *roles = roles_of(text, rules);

    g_assert_cmpstr(roles, ==, expected);
}

static void test_default_rules_are_those_of_rfc_5322(void)
{
    static const char *const examples[][2] = {
        {"", ""},
        {"a(b(c)d)e", "o<c<c>c>o"},
        {"a\"b(c\"d)", "o'qqq'oo"},
        {"(\")a", "<c>o"},
        {"(\\))a", "<-c>o"},
        {"(\\\\)a", "<-c>o"},
        {"\"\\\"\"a", "'-q'o"},
        {"\\(a)", "o<c>"},
        {"a(b(c)", "o<c<c>"},
        {"a\"b\\", "o'qq"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(examples); i++)
        assert_roles((SmimeScannerRules){0}, examples[i][0], examples[i][1]);
}

static void test_each_rule_changes_the_reading(void)
{
    assert_roles((SmimeScannerRules){.ignores_quotes = true}, "\"(\")\"", "o<c>o");
    assert_roles((SmimeScannerRules){.ignores_comments = true}, "(\")\")", "o'q'o");
    assert_roles((SmimeScannerRules){.ignores_nesting = true}, "((a)b)", "<cc>oo");
    assert_roles((SmimeScannerRules){.escapes_outside = true}, "\\(a)\\\"\\", "-ooo-oo");
    assert_roles((SmimeScannerRules){.escapable = ""}, "(\\)a", "<c>o");
    assert_roles((SmimeScannerRules){.escapable = ")"}, "(\\\\)\\(", "<c-cc<");
}

static void test_unclosed_text_has_no_end(void)
{
    static const char *const texts[] = {"(", "((a)", "(a\\)", "(a\\", "\"", "\"a\\\"", "\"a)"};

    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++)
        g_assert_null(smime_scanner_read_enclosed(texts[i], NULL, NULL));
}

static char *random_text(GRand *random)
{
    static const char alphabet[] = "(()\"\\\\;a \xe9";
    char *text = g_strnfill(g_rand_int_range(random, 0, 16), ' ');

    for (char *at = text; *at; at++)
        *at = alphabet[g_rand_int_range(random, 0, sizeof alphabet - 1)];
    return text;
}

/* RFC 5322 3.2.2 and 3.2.4 as a recursive parser. Returns the position after the end, or NULL. */
static const char *grammar_end(const char *start)
{
    const char *at = start + 1;

    while (at && *at && *at != (*start == '(' ? ')' : '"')) {
        if (*at == '(' && *start == '(')
            at = grammar_end(at);
        else
            at += *at == '\\' && at[1] ? 2 : 1;
    }
    return at && *at ? at + 1 : NULL;
}

static void test_random_text_ends_where_the_grammar_says(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(SEED);
    unsigned closed = 0;

    for (unsigned round = 0; round < ROUNDS; round++) {
        g_autofree char *rest = random_text(random);
        g_autofree char *text = g_strconcat(round % 2 ? "(" : "\"", rest, NULL);
        const char *end = smime_scanner_read_enclosed(text, NULL, NULL);

        if (end != grammar_end(text))
            g_error("the scanner and the grammar differ over %s", text);
        closed += end != NULL;
    }
    g_assert_cmpuint(closed, >, ROUNDS / 10);
    g_assert_cmpuint(closed, <, ROUNDS - ROUNDS / 10);
}

static void test_escaped_random_text_is_read_back(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(SEED);

    for (unsigned round = 0; round < ROUNDS; round++) {
        const char *marks = round % 2 ? "()" : "\"\"";
        g_autofree char *text = random_text(random);
        g_autoptr(GString) written = g_string_new_len(marks, 1);
        g_autoptr(GString) inside = g_string_new(NULL);

        for (const char *at = text; *at; at++)
            g_string_append_printf(written, "%s%c", *at == '\\' || strchr(marks, *at) ? "\\" : "", *at);
        g_string_append_printf(written, "%c)\"rest", marks[1]);
        g_assert_cmpstr(smime_scanner_read_enclosed(written->str, NULL, inside), ==, ")\"rest");
        g_assert_cmpstr(inside->str, ==, text);
    }
}

/* Under all rules, every byte is either reported once and in order, or is a backslash that escapes. */
static void test_no_rule_loses_or_repeats_a_character(void)
{
    static const char *const escapable[] = {NULL, "", ")"};
    g_autoptr(GRand) random = g_rand_new_with_seed(SEED);

    for (unsigned round = 0; round < ROUNDS; round++) {
        g_autofree char *text = random_text(random);
        SmimeScanner scanner = {text, {round & 1, round & 2, round & 4, round & 8, escapable[round % 3]}};
        const char *expected = text;
        unsigned depth = 0;

        for (; smime_scanner_next(&scanner); expected = scanner.at + 1) {
            g_assert_true(scanner.at == expected || (*expected == '\\' && scanner.at == expected + 1));
            depth += (scanner.role == SMIME_CHAR_COMMENT_START) - (scanner.role == SMIME_CHAR_COMMENT_END);
            g_assert_cmpuint(scanner.depth, ==, depth);
            g_assert_false(scanner.quoted && depth > 0);
        }
        g_assert_true(expected == text + strlen(text));
    }
}

/* A scanner that is recursive or takes quadratic time would crash or exceed the test's time limit. */
static void test_two_million_nested_comments_are_read(void)
{
    const size_t depth = 2000000;
    g_autofree char *text = g_strnfill(2 * depth, '(');

    g_assert_null(smime_scanner_read_enclosed(text, NULL, NULL));
    memset(text + depth, ')', depth);
    g_assert_true(smime_scanner_read_enclosed(text, NULL, NULL) == text + 2 * depth);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(default_rules_are_those_of_rfc_5322);
    ADD_TEST(each_rule_changes_the_reading);
    ADD_TEST(unclosed_text_has_no_end);
    ADD_TEST(random_text_ends_where_the_grammar_says);
    ADD_TEST(escaped_random_text_is_read_back);
    ADD_TEST(no_rule_loses_or_repeats_a_character);
    ADD_TEST(two_million_nested_comments_are_read);
    return g_test_run();
}
