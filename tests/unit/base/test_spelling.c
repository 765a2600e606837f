#include "base/spelling.h"
#include "tests/unit/base/support.h"

static const char *const words[] = {"sign", "signature_policy", "encrypt", "enforce", "aes-256-cbc", "t", "c",
                                    NULL};

static void test_typo_or_other_form_finds_its_word(void)
{
    static const char *const cases[][2] = {
        {"ENCRPYT", "encrypt"},         {"sing", "sign"},      {"encryption", "encrypt"},
        {"enforcing", "enforce"},       {"signature", "sign"}, {"aes256", "aes-256-cbc"},
        {"policy", "signature_policy"}, {"T.", "t"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++)
        g_assert_cmpstr(spelling_nearest(cases[i][0], words), ==, cases[i][1]);
}

static void test_dissimilar_word_gets_no_guess(void)
{
    static const char *const cases[] = {"dry-run", "observe", "x", "en", "", "--", "шифр"};

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++)
        g_assert_null(spelling_nearest(cases[i], words));
    g_assert_null(spelling_nearest("sign", (const char *const[]){NULL}));
}

static void test_advice_asks_or_lists(void)
{
    static const char *const modes[] = {"enforce", "observe", NULL};
    g_autofree char *near = spelling_advice("obsrve", modes), *far = spelling_advice("dry-run", modes);

    g_assert_cmpstr(near, ==, "did you mean \"observe\"?");
    g_assert_cmpstr(far, ==, "the choices are: enforce, observe");
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(typo_or_other_form_finds_its_word);
    ADD_TEST(dissimilar_word_gets_no_guess);
    ADD_TEST(advice_asks_or_lists);
    return g_test_run();
}
