#include "smime/mime/field_downgrade.h"
#include "smime/mime/field_value.h"
#include "tests/unit/smime/support.h"

#define PADDED "=?utf-8?b?YQ==?= =?utf-8?b?Yg==?="

static char *downgraded(const char *name, const char *value)
{
    g_autofree char *folded = smime_field_downgrade(&(SmimeField){(char *)name, (char *)value});

    return folded ? smime_value_unfold(folded) : NULL;
}

static void test_text_of_any_length_reads_the_same_in_gmime(void)
{
    g_autoptr(GString) rest = g_string_new(NULL);

    for (unsigned i = 0; i < 40; i++) {
        g_autofree char *value = g_strconcat(PADDED " ", g_string_append(rest, i % 3 ? "a" : "я")->str, NULL);
        g_autofree char *words = downgraded("Subject", value);
        g_autofree char *shown = g_mime_utils_header_decode_text(NULL, words);
        g_autofree char *expected = g_strconcat("ab ", rest->str, NULL);

        g_assert_true(g_str_is_ascii(words));
        g_assert_cmpstr(shown, ==, expected);
    }
}

static void test_file_name_keeps_what_follows_a_padded_word(void)
{
    g_autofree char *value =
        downgraded("Content-Disposition", "inline; filename=\"" PADDED " é.pdf\"; size=1");

    g_assert_cmpstr(value, ==, "inline; filename*=utf-8''ab%20%C3%A9.pdf; size=1");
}

static void test_word_that_cannot_be_decoded_is_not_rewritten(void)
{
    g_assert_null(downgraded("Subject", "é =?x-new?b?8NLJ18XU?="));
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    smime_init();
    ADD_TEST(text_of_any_length_reads_the_same_in_gmime);
    ADD_TEST(file_name_keeps_what_follows_a_padded_word);
    ADD_TEST(word_that_cannot_be_decoded_is_not_rewritten);
    return g_test_run();
}
