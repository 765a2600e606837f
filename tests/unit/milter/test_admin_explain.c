/* What an explanation says for each recipient. */
#include "milter/admin/explain.h"
#include "tests/unit/milter/fixture.h"

#include <string.h>

static MilterGateway *make_gateway(void)
{
    shell("mkdir ours theirs roots; ca root root; user alice root; user bob root; openssl rand -hex 32 "
          ">key.hex\n"
          "mv alice.* ours; mv bob.pem theirs; mv root.pem roots");
    return gateway_with("[secret partner]\nkey_file = key.hex\nkey_id = 01\naddresses = alice@a.example\n"
                        "[rule shared]\nsubject = shared\nencrypt = required\nsecret = partner\n"
                        "[rule ours]\nto = *@a.example\nsign = required\nencrypt = required\n");
}

static bool explain(const MilterGateway *gateway, AdminEnvelope envelope, const char *subject,
                    AdminExplanation *explanation, GError **error)
{
    return admin_explain(gateway, &envelope, admin_sample_message("<alice@a.example>", subject), explanation,
                         error);
}

static const AdminRecipient *recipient(const AdminExplanation *explanation, unsigned index)
{
    g_assert_cmpuint(index, <, explanation->recipients->len);
    return &g_array_index(explanation->recipients, AdminRecipient, index);
}

static void each_recipient_has_its_rule_and_keys(void)
{
    g_autoptr(MilterGateway) gateway = make_gateway();
    g_auto(AdminExplanation) explanation = {0};
    AdminEnvelope envelope = {"alice@a.example", LIST("Bob@a.example", "zoe@z.example")};

    assert_passes(explain(gateway, envelope, NULL, &explanation, &error));
    g_assert_null(explanation.refusal);

    const AdminRecipient *bob = recipient(&explanation, 0), *zoe = recipient(&explanation, 1);
    g_assert_cmpstr(bob->address, ==, "bob@a.example");
    g_assert_cmpstr(bob->rule->section.name, ==, "ours");
    g_assert_cmpint(bob->action, ==, MILTER_ACTION_SIGN_ENCRYPT);
    g_assert_cmpint(X509_cmp(bob->signing.cert, cert_in("ours/alice.pem")), ==, 0);
    g_assert_cmpint(X509_cmp(bob->encryption.cert, cert_in("theirs/bob.pem")), ==, 0);
    g_assert_cmpstr(bob->encryption.profile, ==, "intl");
    g_assert_nonnull(bob->encryption.cipher);
    g_assert_null(zoe->rule);
    g_assert_cmpint(zoe->action, ==, MILTER_ACTION_PASS);
}

static void subject_can_choose_a_preshared_key(void)
{
    g_autoptr(MilterGateway) gateway = make_gateway();
    g_auto(AdminExplanation) explanation = {0};
    AdminEnvelope envelope = {"alice@a.example", LIST("zoe@z.example")};

    assert_passes(explain(gateway, envelope, "shared", &explanation, &error));
    g_assert_cmpstr(recipient(&explanation, 0)->encryption.preshared_key, ==, "partner");
    g_assert_null(recipient(&explanation, 0)->encryption.cert);
}

static void unmet_rule_is_an_answer_and_not_an_error(void)
{
    g_autoptr(MilterGateway) gateway = make_gateway();
    g_auto(AdminExplanation) explanation = {0};
    AdminEnvelope envelope = {"alice@a.example", LIST("bob@a.example", "one@a.example", "two@a.example")};

    assert_passes(explain(gateway, envelope, NULL, &explanation, &error));
    g_assert_null(recipient(&explanation, 0)->refusal);
    g_assert_nonnull(strstr(recipient(&explanation, 2)->encryption.why_not, "no certificate"));
    g_assert_nonnull(strstr(explanation.refusal, "<one@a.example>"));
}

static void inbound_recipient_has_its_decryption_keys(void)
{
    g_autoptr(MilterGateway) gateway = make_gateway();
    g_auto(AdminExplanation) explanation = {0};
    AdminEnvelope envelope = {"zoe@z.example", LIST("alice@a.example", "bob@a.example"), .inbound = true};

    assert_passes(explain(gateway, envelope, NULL, &explanation, &error));

    const AdminRecipient *alice = recipient(&explanation, 0), *bob = recipient(&explanation, 1);
    g_assert_true(alice->inbound);
    g_assert_cmpint(alice->action, ==, MILTER_ACTION_DECRYPT_VERIFY);
    g_assert_cmpuint(alice->decryption_keys->len, ==, 2);
    g_assert_cmpstr(g_array_index(alice->decryption_keys, AdminKey, 1).preshared_key, ==, "partner");
    g_assert_cmpint(bob->action, ==, MILTER_ACTION_VERIFY);
    g_assert_cmpuint(bob->decryption_keys->len, ==, 0);
}

static void wrong_envelopes_are_refused(void)
{
    g_autoptr(MilterGateway) gateway = gateway_with("");
    const struct {
        AdminEnvelope envelope;
        const char *text;
    } cases[] = {
        {{NULL, LIST("b@b.example")}, "required"},
        {{"a@a.example", NULL}, "required"},
        {{"a@a.example", LIST("")}, "one address"},
        {{"a@a.example", LIST("b@b.example, c@c.example")}, "one address"},
        {{"a@a.example", LIST("Bob <b@b.example>")}, "one address"},
        {{"a@a.example", LIST("b@b.example"), "anna", true}, "login"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_auto(AdminExplanation) explanation = {0};

        assert_refused(explain(gateway, cases[i].envelope, NULL, &explanation, &error), ERROR_USAGE,
                       cases[i].text);
    }
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(each_recipient_has_its_rule_and_keys),
        TEST(subject_can_choose_a_preshared_key),
        TEST(unmet_rule_is_an_answer_and_not_an_error),
        TEST(inbound_recipient_has_its_decryption_keys),
        TEST(wrong_envelopes_are_refused),
        {0},
    };

    smime_init();
    return run_tests(argc, argv, tests);
}
