/* Which rule a recipient gets, and what it demands once the exemptions are applied. */
#include "tests/unit/milter/fixture.h"

#define BOB "bob@b.example"
#define REQUIRED "encrypt = required\n"
#define INVITATION "Content-Type: text/calendar; method=REQUEST\n\nBEGIN:VCALENDAR\n"
#define KOI8_SECRET "\xf4\xc1\xca\xce\xc1"
#define KOI8_HELLO "\xf0\xd2\xc9\xd7\xc5\xd4"
#define KOI8_OPEN "[\xcf\xd4\xcb\xd2\xd9\xd4\xcf]"
#define KOI8 "\nContent-Type: text/plain; charset=koi8-r\n"
#define IN_PART(charset)                                                                                     \
    "\nContent-Type: multipart/mixed; boundary=b\n\n--b\nContent-Type: text/plain; charset=" charset         \
    "\n\n--b--\n"

/* The rule, and the field that is in doubt. */
static char *rule_of(const MilterRecipientPlan *recipient)
{
    if (!recipient->rule)
        return g_strdup(recipient->inbound ? "inbound" : "-");
    return g_strjoin(" ", recipient->rule->section.name, recipient->ambiguous_field, NULL);
}

static void subject_rules_see_what_the_author_meant(void)
{
    static const PlanCase cases[] = {
        {BOB, "", "-"},
        {BOB, "Subject: Re: [SECURE]\n plan", "marked"},
        {BOB, "Subject: =?UTF-8?B?YQ==?= =?UTF-8?B?W3NlY3VyZV0=?=", "marked"},
        {BOB, "Subject: =?koi8-r?b?9ME=?=\n =?utf-8?q?=D0?= =?UTF-8?Q?=B9=D0=BD=D0=B0?=", "marked"},
        {BOB, "Subject: ТАИ\u0306НА", "marked"},
        {BOB, "Subject: " KOI8_SECRET KOI8, "marked"},
        {BOB, "Subject: " KOI8_SECRET IN_PART("koi8-r"), "marked"},
        {BOB, "Subject: m\xaat" IN_PART("viscii"), "marked"},
        {BOB, "Subject: " KOI8_SECRET, "marked Subject"},
        {BOB, "Subject: " KOI8_SECRET IN_PART("iso-8859-1"), "marked Subject"},
        {BOB, "Subject: " KOI8_HELLO IN_PART("x-new"), "marked Subject"},
        {BOB, "Subject: " KOI8_HELLO IN_PART("unknown-8bit"), "-"},
        {BOB, "Subject: +AFs-secure+AF0-" IN_PART("utf-7"), "marked Subject"},
        {BOB, "Subject: ~{;zC\\~}" IN_PART("hz-gb-2312"), "marked Subject"},
        {BOB, "Subject: call +4930123" IN_PART("x-new"), "-"},
        {BOB, "Subject: =?unknown-8bit?b?9MHKzsE=?=" KOI8, "marked"},
        {BOB, "Subject: =?us-ascii?b?9MHKzsE=?=", "marked Subject"},
        {BOB, "Subject: =?iso-8859-1?b?0YLQsNC50L3QsA==?=", "marked Subject"},
        {BOB, "Subject: =?utf-8?b?YQ?= =?utf-8?b?W3NlY3VyZV0?=", "marked Subject"},
        {BOB, "Subject: =?utf-8?b?W3NlY3VyZV0", "marked Subject"},
        {BOB, "Subject: =?utf-8?q?a =?utf-8?b?W3NlY3VyZV0=?=", "marked Subject"},
        {BOB, "Subject: =?x-new?b?8NLJ18XU?=", "marked Subject"},
        {BOB, "Subject: ［ｓｅｃ\u200bｕｒｅ］", "marked Subject"},
        {BOB, "Subject: ÇOK\n\t  GİZLİ", "marked Subject"},
        {BOB, "Subject: a\nSubject: [secure]", "marked Subject"},
        {BOB, "Subject: " KOI8_HELLO KOI8, "-"},
        {BOB, "Subject: " KOI8_HELLO, "-"},
        {BOB, "Subject: =?koi8-r?b?8NLJ18XU?= secure", "-"},
        {BOB, "Subject: =?x-new?q?Hello?=", "-"},
        {BOB, "Subject: =?iso-8859-8-i?b?+ezl7Q==?=", "-"},
        {0},
    };

    assert_plans("[rule marked]\nsubject = *[secure]*, *тайна*, *çok gizli*, mết\n" REQUIRED, rule_of, cases);
}

static void doubt_never_lets_a_weaker_rule_win(void)
{
    static const PlanCase cases[] = {
        {BOB, "Subject: [plain]", "plain"},
        {BOB, "Subject: =?utf-8?b?W3BsYWluXSDRjw==?=", "plain"},
        {BOB, "Subject: [plain] " KOI8_HELLO, "plain"},
        {BOB, "Subject: " KOI8_OPEN KOI8, "plain"},
        {BOB, "Subject: " KOI8_OPEN, "bank Subject"},
        {BOB, "Subject: [plain]\nSubject: other", "bank Subject"},
        {BOB, "Subject: \x81[plain]", "bank Subject"},
        {BOB, "Subject: =?[plain]?q?a?=", "bank Subject"},
        {BOB, "Subject: ［plain］", "bank"},
        {BOB, "From: No Reply [x] <noreply@a.example>", "robots"},
        {BOB, "From: noreply@a.example <alice@a.example>", "bank From"},
        {BOB, "From: noreply@a.example\nFrom: alice@a.example", "bank From"},
        {BOB, "From: a@a.example, b@a.example", "robots", .sender = "noreply@a.example"},
        {"carol@c.example", "Subject: [plain]\nSubject: other", "rest Subject"},
        {"dave@d.example", "Subject: [plain]\nSubject: other", "plain Subject"},
        {"bob+x@b.example", "Subject: [plain]", "plain"},
        {"bob+x@b.example", "Subject: [plain]\nSubject: other", "bank Subject"},
        {0},
    };

    assert_plans("[rule plain]\nsubject = *[plain]*, *[открыто]*\n[rule robots]\nfrom = noreply@*\n"
                 "[rule bank]\nto = " BOB "\n" REQUIRED
                 "[rule rest]\nto = *@c.example\nencrypt = if-possible\n",
                 rule_of, cases);
}

static void from_rules_see_the_address_behind_any_name(void)
{
    static const PlanCase cases[] = {
        {BOB, "From: HR [Payroll] <hr@a.example>", "hr"},
        {BOB, "From: HR; Pay: all, \\roll <HR@A.example>", "hr"},
        {BOB, "From: HR (Payroll <hr@a.example>", "hr"},
        {BOB, "From: \"HR\\\" <hr@a.example>", "hr"},
        {BOB, "From: " KOI8_HELLO " <hr@a.example", "hr"},
        {BOB, "From: HR hr@a.example", "hr"},
        {BOB, "From: \"hr\" @ a . example", "hr*"},
        {BOB, "From: hr(x)@a.example", "hr"},
        {BOB, "From: <@relay.example:hr@a.example>", "hr"},
        {BOB, "From: hr (Payroll)", "hr"},
        {BOB, "From: =?utf-8?b?SFIgPGhyQGEuZXhhbXBsZT4=?=", "hr"},
        {BOB, "From: HR@Work <hr@a.example>", "hr From"},
        {BOB, "From: hr@a.example <anna@a.example>", "hr From"},
        {BOB, "From: anna@a.example\nFrom: hr@a.example", "hr From"},
        {BOB, "From: hr@\xe0.example", "hr From"},
        {BOB, "From: anna@a.example", "hr", .sender = "hr@a.example"},
        {BOB, "From: \"hr@a.example\" <anna@a.example>", "-"},
        {BOB, "From: hr, [Anna] <anna@a.example>", "-"},
        {BOB, "From: " KOI8_HELLO " (x <anna@a.example>", "-"},
        {BOB, "", "-"},
        {0},
    };

    assert_plans("[rule hr]\nfrom = hr@a.example\n" REQUIRED, rule_of, cases);
}

static char *repeated(const char *start, const char *format, unsigned count, const char *end)
{
    GString *text = g_string_new(start);

    for (unsigned i = 0; i < count; i++)
        g_string_append_printf(text, "%s%u", format, i);
    return g_string_free(g_string_append(text, end), false);
}

static void fields_past_a_limit_match_what_requires_encryption(void)
{
    g_autofree char *long_subject = repeated("Subject:", " word", 20000, "");
    g_autofree char *huge_subject = repeated("Subject:", " word", 60000, "");
    g_autofree char *charsets = repeated("Subject: =?x", "?q?a?= =?x-", 40, "?q?a?=");
    g_autofree char *parts = repeated("Subject: \xe9\nContent-Type: multipart/mixed; boundary=b\n",
                                      "\n\n--b\nContent-Type: text/plain; charset=x-", 40, "\n\n--b--");
    g_autofree char *long_from = repeated("From:", " name", 2000, "<anna@a.example>");
    g_autofree char *huge_from = repeated("From:", " name", 20000, "<anna@a.example>");
    g_autofree char *many_from = repeated("From:", ",a@b", 300, "");
    const PlanCase cases[] = {
        {BOB, long_subject, "-"},
        {BOB, huge_subject, "marked Subject"},
        {BOB, charsets, "marked Subject"},
        {BOB, parts, "marked Subject"},
        {BOB, long_from, "-"},
        {BOB, huge_from, "hr From"},
        {BOB, many_from, "hr From"},
        {0},
    };

    assert_plans(
        "[rule weak]\nsubject = *[sign]*\nsign = required\n[rule marked]\nsubject = *[secure]*\n" REQUIRED
        "[rule hr]\nfrom = hr@a.example\n" REQUIRED,
        rule_of, cases);
}

static void recipient_gets_the_rule_of_its_destination(void)
{
    static const PlanCase cases[] = {
        {"<BOB@b.example.>", "", "bank"},
        {"bob%b.example@a.example", "", "bank"},
        {"b.example!bob", "", "bank"},
        {"bob+x@b.example", "", "bank"},
        {"bob+list@b.example", "", "list"},
        {"boss", "", "bank"},
        {"boris@b.example", "", "-"},
        {"<bob(x)@b.example>", "", "error: *not a plain address*"},
        {"boss@a.example", "", "inbound", .received = true},
        {"bob%b.example@a.example", "", "bank", .received = true},
        {0},
    };

    assert_plans("[rule list]\nto = bob+list@b.example\n[rule bank]\nto = " BOB ", boss@a.example\n" REQUIRED,
                 rule_of, cases);
}

/* Each demand, or the exemption from it. */
static char *demands_of(const MilterRecipientPlan *recipient)
{
    static const char *const words[] = {NULL, "if-possible", "sticky", "required"};
    const MilterKeyChoice *sign = &recipient->signing, *encrypt = &recipient->encryption;

    return g_strdup_printf("%s / %s", sign->demand ? words[sign->demand] : sign->why_not,
                           encrypt->demand ? words[encrypt->demand] : encrypt->why_not);
}

#define BOTH_RULES                                                                                           \
    "[rule bank]\nto = " BOB "\nsign = required\n" REQUIRED                                                  \
    "[rule rest]\nsign = if-possible\nencrypt = if-possible\n"

static void exemptions_lift_signing_but_no_required_encryption(void)
{
    static const PlanCase by_default[] = {
        {BOB, "", "required / required"},
        {BOB, "", "*is a bounce / required", .sender = "<>"},
        {BOB, "", "*not submitted by a local user / required", .received = true},
        {BOB, INVITATION, "*invitation / required"},
        {"carol@c.example", INVITATION, "*invitation / if-possible"},
        {0},
    };
    static const PlanCase changed[] = {
        {BOB, "", "required / required", .sender = "<>"},
        {BOB, INVITATION, "required / required"},
        {"carol@c.example", INVITATION, "if-possible / the message is a calendar invitation"},
        {"carol@c.example", "Content-Type: text/calendar\n", "if-possible / if-possible"},
        {"bob+x@b.example", INVITATION, "required / required"},
        {0},
    };

    assert_plans(BOTH_RULES, demands_of, by_default);
    assert_plans("encrypt_invitations = no\nsign_invitations = yes\nsign_bounces = yes\n" BOTH_RULES,
                 demands_of, changed);
}

static char *rule_and_signing_of(const MilterRecipientPlan *recipient)
{
    return g_strconcat(recipient->rule->section.name,
                       recipient->signing.demand == CONFIG_REQUIRED ? ", signed" : "", NULL);
}

static void doubt_lifts_no_signature_and_no_profile(void)
{
    static const PlanCase cases[] = {
        {"carol@c.example", "Subject: [plain]", "plain"},
        {"carol@c.example", "Subject: [plain]\nSubject: other", "rest, signed"},
        {"carol@c.example", "Subject: [secure]", "marked"},
        {"carol@c.example", "Subject: =?x-new?b?8NLJ18XU?=", "marked, signed"},
        {BOB, "Subject: [secure]", "marked"},
        {BOB, "Subject: =?x-new?b?8NLJ18XU?=", "bank"},
        {0},
    };

    assert_plans("[rule plain]\nsubject = *[plain]*\n[rule marked]\nsubject = *[secure]*\n" REQUIRED
                 "[rule bank]\nto = " BOB "\nprofile = sm\n" REQUIRED "[rule rest]\nsign = required\n",
                 rule_and_signing_of, cases);
}

static char *visibility_of(const MilterRecipientPlan *recipient)
{
    return g_strdup(recipient->bcc ? "blind" : "named");
}

static void recipient_is_blind_unless_a_field_names_it(void)
{
    static const PlanCase cases[] = {
        {BOB, "To: Bob [x] <BOB@b.example>", "named"},
        {BOB, "To: a@x\nCc: team: " BOB ";", "named"},
        {BOB, "Resent-To: " BOB, "named"},
        {BOB, "Bcc: " BOB, "blind"},
        {BOB, "Reply-To: " BOB, "blind"},
        {BOB, "To: " BOB " <a@x>", "blind"},
        {0},
    };

    assert_plans("[rule all]\n" REQUIRED, visibility_of, cases);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(subject_rules_see_what_the_author_meant),
        TEST(doubt_never_lets_a_weaker_rule_win),
        TEST(doubt_lifts_no_signature_and_no_profile),
        TEST(from_rules_see_the_address_behind_any_name),
        TEST(fields_past_a_limit_match_what_requires_encryption),
        TEST(recipient_gets_the_rule_of_its_destination),
        TEST(exemptions_lift_signing_but_no_required_encryption),
        TEST(recipient_is_blind_unless_a_field_names_it),
        {0},
    };

    smime_init();
    return run_tests(argc, argv, tests);
}
