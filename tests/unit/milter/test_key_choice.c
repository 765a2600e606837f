/* Which identity signs, and which certificate, profile and cipher encrypt. */
#include "tests/unit/milter/fixture.h"

#define ALICE "From: alice@a.example\n"

static char *describe_choice(const MilterKeyChoice *choice)
{
    if (!choice->profile)
        return g_strdup(choice->why_not ? choice->why_not : "-");

    g_autofree char *file = choice->entry ? g_path_get_basename(choice->entry->path) : g_strdup("secret");
    return g_strdup_printf("%s %s", choice->profile->name, file);
}

/* ACTION: SIGNING / ENCRYPTION / CIPHER */
static char *keys_of(const MilterRecipientPlan *recipient)
{
    g_autofree char *signing = describe_choice(&recipient->signing);
    g_autofree char *encryption = describe_choice(&recipient->encryption);

    return g_strdup_printf("%s: %s / %s / %s", milter_action_name(milter_recipient_action(recipient)),
                           signing, encryption, recipient->cipher ? recipient->cipher->name : "-");
}

/* Alice and Bob have a key in two profiles each, and the others in one. */
static void make_people(void)
{
    shell("mkdir ours theirs roots; ca root root; ca other other; cp root.pem roots\n"
          "for name in alice anna bob carol; do user $name root; done\n"
          "for name in alice bob sam; do key $name-sm -algorithm SM2\n"
          "  cert $name-sm root -addext subjectAltName=email:$name@a.example; done\n"
          "user stranger other; user signer root -addext keyUsage=digitalSignature\n"
          "cert carol-untrusted other -addext subjectAltName=email:carol@a.example\n"
          "mv alice* anna* ours; mv bob*.pem carol*.pem sam*.pem stranger.pem signer.pem theirs");
}

static void fit_certificate_is_chosen_or_the_reason_is_given(void)
{
    static const PlanCase cases[] = {
        {"carol@a.example", ALICE, "encrypt: - / intl carol.pem / aes*"},
        {"sam@a.example", ALICE, "encrypt: - / sm sam-sm.pem / sm4*"},
        {"nobody@a.example", ALICE, "reject: - / there is no certificate for this address / -"},
        {"stranger@a.example", ALICE, "reject: - / the only certificate *trust* / -"},
        {"signer@a.example", ALICE, "reject: - / the only certificate *key usage* / -"},
        {"nobody@a.example", ALICE "Subject: optional", "pass: - / there is no certificate* / -"},
        {"carol+x@a.example", ALICE "Subject: carol", "encrypt: - / intl carol.pem / *"},
        {"nobody@a.example", ALICE "Subject: partner", "encrypt: - / intl secret / aes*"},
        {0},
    };

    make_people();
    shell("openssl rand -hex 32 >partner.hex");
    assert_plans("[secret partner]\nkey_file = partner.hex\nkey_id = 01\naddresses = *@a.example\n"
                 "[rule optional]\nsubject = optional\nencrypt = if-possible\n"
                 "[rule partner]\nsubject = partner\nencrypt = required\nsecret = partner\n"
                 "[rule carol]\nto = carol@a.example\nencrypt = required\n"
                 "[rule rest]\nencrypt = required\n",
                 keys_of, cases);
}

static void profile_comes_from_the_rule_or_else_the_recipient(void)
{
    static const PlanCase cases[] = {
        {"carol@a.example", ALICE, "sign+encrypt: intl alice.pem / intl carol.pem / *"},
        {"sam@a.example", ALICE, "sign+encrypt: sm alice-sm.pem / sm sam-sm.pem / *"},
        {"sam@a.example", "From: anna@a.example", "sign+encrypt: intl anna.pem / sm sam-sm.pem / *"},
        {"nobody@a.example", ALICE, "sign: intl alice.pem / there is no certificate* / -"},
        {"sam@a.example", ALICE "Subject: sign", "sign: sm alice-sm.pem / - / -"},
        {"bob@a.example", ALICE "Subject: both", "sign+encrypt: sm alice-sm.pem / sm bob-sm.pem / sm4*"},
        {"bob@a.example", "From: anna@a.example\nSubject: both",
         "*: intl anna.pem / intl bob.pem / aes-128-cbc"},
        {"carol@a.example", ALICE "Subject: both", "*: intl alice.pem / intl carol.pem / aes-128-cbc"},
        {"carol@a.example", ALICE "Subject: sm", "reject: - / none of the 2 *demands profile sm / -"},
        {0},
    };

    make_people();
    assert_plans("[rule sign]\nsubject = sign\nsign = required\n"
                 "[rule both]\nsubject = both\nsign = required\nencrypt = required\nprofile = sm, intl\n"
                 "cipher = aes-128-cbc\n"
                 "[rule sm]\nsubject = sm\nencrypt = required\nprofile = sm\n"
                 "[rule rest]\nsign = if-possible\nencrypt = if-possible\n",
                 keys_of, cases);
}

static void only_the_owner_of_the_from_address_signs(void)
{
    static const PlanCase cases[] = {
        {"x@b.example", ALICE, "sign: intl alice.pem *", .sender = "anna@a.example"},
        {"x@b.example", ALICE, "sign: intl alice.pem *", .login = "alice"},
        {"x@b.example", ALICE, "sign: intl alice.pem *", .login = "Alice@A.example"},
        {"x@b.example", "From: Doe, A. (HR <alice@a.example>", "sign: intl alice.pem *", .login = "alice"},
        {"x@b.example", ALICE, "reject: the login \"anna\" does not own*", .login = "anna"},
        {"x@b.example", ALICE, "reject: the login * does not own*", .login = "alice@b.example"},
        {"x@b.example", "From: anna; <alice@a.example>", "reject: the login *", .login = "anna"},
        {"x@b.example", "From: bob@a.example", "reject: there is no identity for <bob@a.example> *"},
        {"x@b.example", "From: anna@a.example <alice@a.example>", "reject: *exactly one address *"},
        {"x@b.example", ALICE ALICE, "reject: *exactly one address *"},
        {"x@b.example", ALICE, "pass: *not submitted*", .received = true},
        {0},
    };

    make_people();
    assert_plans("[rule all]\nsign = required\n", keys_of, cases);
}

static void message_past_a_limit_is_not_sent_readable_to_a_known_key(void)
{
    static const PlanCase cases[] = {
        {"carol@a.example", ALICE "\nshort", "encrypt: *"},
        {"carol@a.example", ALICE "\nlonger than the limit", "reject: - / *max_message_size*"},
        {"nobody@a.example", ALICE "\nlonger than the limit", "pass: *"},
        {0},
    };

    make_people();
    assert_plans("max_message_size = 10\n[rule all]\nencrypt = if-possible\n", keys_of, cases);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(fit_certificate_is_chosen_or_the_reason_is_given),
        TEST(profile_comes_from_the_rule_or_else_the_recipient),
        TEST(only_the_owner_of_the_from_address_signs),
        TEST(message_past_a_limit_is_not_sent_readable_to_a_known_key),
        {0},
    };

    smime_init();
    return run_tests(argc, argv, tests);
}
