#include "milter/gateway/result.h"

static void test_refusal_drops_the_copies_and_stays_one_line_of_text(void)
{
    g_autoptr(MilterMessage) message = milter_message_new("<>", NULL);

    milter_message_add_recipient(message, "<\"x> action=pass\"@B.example>", NULL);
    g_autoptr(MilterResult) result = milter_result_new(message);
    milter_result_add_copy(result, smime_entity_new());
    milter_result_refuse(result, MILTER_CAUSE_SYSTEM_ERROR, 451, "4.3.0", "\"é\"\r\n%s", "250 ok");
    g_autofree char *text = milter_outcome_text(result->outcomes->pdata[0], false);

    g_assert_cmpstr(message->sender->address, ==, "");
    g_assert_cmpuint(result->copies->len, ==, 0);
    g_assert_cmpstr(result->refusal.text, ==, "\"\\xC3\\xA9\"\\x0D\\x0A250 ok");
    g_assert_cmpstr(text, ==,
                    "to=<\\x22x\\x3E\\x20action=pass\\x22@B.example> rule=- action=defer "
                    "reason=\"'é'\\x0D\\x0A250 ok\"");
}

static void test_outcome_lists_what_was_done(void)
{
    const MilterPath bob = {.given = (char *)"bob@b.example"};
    const MilterOutcome outcome = {&bob, "bank", MILTER_ACTION_SIGN_ENCRYPT, "gost", "gost28147"};
    g_autofree char *text = milter_outcome_text(&outcome, false);
    g_autofree char *observed = milter_outcome_text(&outcome, true);

    g_assert_cmpstr(text, ==,
                    "to=<bob@b.example> rule=bank action=sign+encrypt profile=gost cipher=gost28147");
    g_assert_nonnull(strstr(observed, "> mode=observe rule=bank action=pass would=sign+encrypt profile="));
}

#define ADD(name) g_test_add_func("/result/" #name, test_##name)

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    smime_init();
    ADD(refusal_drops_the_copies_and_stays_one_line_of_text);
    ADD(outcome_lists_what_was_done);
    return g_test_run();
}
