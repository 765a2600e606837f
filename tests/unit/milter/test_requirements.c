#include "milter/gateway/forged_fields.h"
#include "milter/pass/process.h"
#include "tests/unit/milter/fixture.h"

#define BANK "[inbound bank]\nfrom = *@bank.example\nrequire = signed\n"

/* The gate cannot take back the entry pass's answer, or quarantine a message for a second time. */
static void assert_only_tagged(const char *policy)
{
    g_autoptr(MilterGateway) gateway = gateway_with(policy);
    g_autoptr(MilterMessage) message = milter_message_new("<bob@bank.example>", NULL);

    milter_message_add_recipient(message, "<alice@a.example>", NULL);
    g_autoptr(MilterResult) stopped = milter_gateway_process(gateway, message);
    message->tags_only = true;
    g_autoptr(MilterResult) tagged = milter_gateway_process(gateway, message);

    g_assert_true(stopped->refusal.code == 550 || stopped->quarantine);
    g_assert_cmpuint(tagged->refusal.code, ==, 0);
    g_assert_null(tagged->quarantine);

    const MilterCopy *copy = tagged->copies->pdata[0];
    g_assert_cmpstr(smime_entity_get(copy->entity, MILTER_UNPROTECTED_FIELD), ==, " signature-required");
}

static void admitted_mail_is_not_held(void)
{
    assert_only_tagged(BANK "otherwise = hold\n");
}

static void admitted_mail_is_not_refused(void)
{
    assert_only_tagged(BANK "otherwise = reject\n");
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(admitted_mail_is_not_held),
        TEST(admitted_mail_is_not_refused),
        {0},
    };

    smime_init();
    return run_tests(argc, argv, tests);
}
