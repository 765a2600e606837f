#include "base/address.h"
#include "milter/pass/arrival.h"
#include "milter/pass/entry_pass.h"
#include "milter/pass/gate_pass.h"
#include "milter/pass/route.h"
#include "tests/unit/milter/fixture.h"
#include "tests/unit/smime/support.h"

#include <string.h>

#define ALICE "alice@a.example"
#define BOB "bob@a.example"
#define TEXT "From: " ALICE "\r\nSubject: s\r\n\r\nText\r\n"
#define GATE "gate = 127.0.0.1:10028\nreinject = 127.0.0.1:10026\n"
#define BANK "[rule bank]\nto = " BOB "\nsign = required\nencrypt = required\n"

static MilterGateway *gateway_with_keys(const char *policy)
{
    shell("mkdir -p ours theirs roots state; ca root root; user alice root; user bob root\n"
          "cp alice.* ours; cp bob.pem theirs; cp root.pem roots");
    return gateway_with(policy);
}

/* Alice's submitted mail to Bob, as it arrives at the gate. */
static MilterMessage *stamped(const MilterGateway *gateway, int64_t age, unsigned rounds)
{
    MilterMessage *message = milter_message_new(ALICE, NULL);
    g_autoptr(MilterStamp) stamp = milter_stamp_new(now() - age);

    milter_message_add_recipient(message, BOB, NULL);
    smime_entity_free(message->entity);
    message->entity = entity_of(TEXT);
    message->at_gate = message->from_mta = true;
    stamp->flags = MILTER_STAMP_SUBMITTED;
    stamp->rounds = rounds;
    assert_passes(milter_stamp_add(stamp, gateway->config, message->entity, &error));
    return message;
}

static void assert_action(const MilterGateway *gateway, int64_t age, const char *action)
{
    g_autoptr(MilterMessage) message = stamped(gateway, age, 0);
    g_autoptr(MilterResult) result = milter_gate_pass(gateway, message);
    const MilterOutcome *outcome = result->outcomes->pdata[0];
    bool is_signed = outcome->action == MILTER_ACTION_SIGN_ENCRYPT;

    g_assert_cmpstr(milter_action_name(outcome->action), ==, action);
    g_assert_true(is_signed || strstr(outcome->reason, "has expired"));
    /* DKIM must not sign it either. */
    g_assert_cmpint(((MilterCopy *)result->copies->pdata[0])->as_submitted, ==, is_signed);
}

static void expired_stamp_earns_no_signature(void)
{
    g_autoptr(MilterGateway) gateway = gateway_with_keys(GATE BANK);

    assert_action(gateway, 7 * DAY - 60, "sign+encrypt");
    assert_action(gateway, 7 * DAY + 60, "encrypt");
    assert_action(gateway, -2 * DAY, "encrypt");
}

static void stamp_outlives_the_longest_hold(void)
{
    g_autoptr(MilterGateway) gateway = gateway_with_keys(GATE BANK "without_certificate = hold 14d\n");

    assert_action(gateway, 15 * DAY, "sign+encrypt");
    assert_action(gateway, 17 * DAY, "encrypt");
}

static void message_that_keeps_coming_back_is_bounced(void)
{
    g_autoptr(MilterGateway) gateway = gateway_with_keys(GATE BANK);
    g_autoptr(MilterMessage) message = stamped(gateway, 0, 8);
    g_autoptr(MilterResult) result = milter_gate_pass(gateway, message);

    g_assert_cmpstr(result->refusal.status, ==, "5.4.6");
    g_assert_false(result->discard);
}

static unsigned code_for_recipients(const MilterGateway *gateway, unsigned count)
{
    g_autoptr(MilterMessage) message = milter_message_new(ALICE, NULL);

    message->submitted = message->from_mta = message->takes_routes = true;
    for (unsigned i = 0; i < count; i++) {
        g_autofree char *address = g_strdup_printf("firstname.lastname%u@bank.example", i);

        milter_message_add_recipient(message, address, NULL)->reaches_gate = true;
    }

    g_autoptr(MilterResult) result = milter_entry_pass(gateway, message);
    return result->refusal.code;
}

static void stamp_has_room_for_a_thousand_recipients(void)
{
    g_autoptr(MilterGateway) gateway = gateway_with_keys(
        GATE "max_recipients = 5000\n[rule r]\nencrypt = required\nwithout_certificate = hold 1d\n");

    g_assert_cmpuint(code_for_recipients(gateway, 1000), ==, 0);
    g_assert_cmpuint(code_for_recipients(gateway, 2000), ==, 552);
}

static bool same_content(const char *a, const char *b)
{
    const char *bodies[] = {a, b};
    MilterDigests digests[2];

    for (size_t i = 0; i < 2; i++) {
        g_autoptr(SmimeEntity) entity = smime_entity_new();
        g_autoptr(Blob) body = blob_new_copy(bodies[i], strlen(bodies[i]));

        smime_entity_set_body(entity, body);
        assert_passes(milter_digests_compute(entity, "mx", &digests[i], &error));
    }
    return milter_digests_agree(&digests[0], &digests[1], MILTER_PART_CONTENT);
}

static void digest_ignores_line_ends_and_nothing_else(void)
{
    g_assert_true(same_content("a\r\nb\r\n", "a\nb"));
    g_assert_true(same_content("a\r\r\nb\rc", "a\r\nb c\r\n"));
    g_assert_true(same_content("", "\r\n"));
    g_assert_false(same_content("a\r\nb", "ab"));
    g_assert_false(same_content("a b", "ab"));
    g_assert_false(same_content("a\r\n\r\nb", "a\r\nb"));
    for (size_t size = BLOB_WINDOW - 3; size < BLOB_WINDOW + 2; size++) {
        g_autofree char *start = g_strnfill(size, 'x');
        g_autofree char *with_cr = g_strconcat(start, "\r\r\ny\r\rz", NULL);
        g_autofree char *without = g_strconcat(start, "\ny  z", NULL);

        g_assert_true(same_content(with_cr, without));
    }
}

static void assert_route(char **routes, const char *expected)
{
    g_autoptr(MilterMessage) message = milter_message_new(ALICE, NULL);

    for (; *routes; routes += 2)
        milter_message_add_recipient(message, routes[0], NULL)->route = g_strdup(routes[1]);

    g_autofree char *route = milter_route_of(message->recipients);
    g_assert_cmpstr(route, ==, expected);
}

static void recipients_at_their_own_mx_share_a_route_and_none_leads_to_the_gate(void)
{
    assert_route(LIST("a@b.example", "smtp:b.example", "c@b.example", "smtp:b.example"), "smtp:b.example");
    assert_route(LIST("a@B.example", "smtp:B.example", "c@d.example", "smtp:d.example"), "smtp:");
    assert_route(LIST("a@b.example", "smtp:[relay]", "c@d.example", "smtp:[relay]"), "smtp:[relay]");
    assert_route(LIST("a@b.example", "gate:[127.0.0.1]:10028"), NULL);
}

static void xtext_is_decoded_without_a_nul(void)
{
    const char *rows[][3] = {
        {"a+2Bb+4", "a+b+4", "a+2Bb+4"},
        {"a+00b\\x{0}", "a+00b\\x{0}", "a+00b\\x{0}"},
        {"\\x{E4}\\x{2B}\\x{D800}\\x{41", "\\x{E4}\\x{2B}\\x{D800}\\x{41", "ä+\\x{D800}\\x{41"}};

    for (size_t i = 0; i < G_N_ELEMENTS(rows); i++) {
        g_autofree char *plain = address_from_xtext(rows[i][0]);
        g_autofree char *utf8 = address_from_utf8_xtext(rows[i][0]);

        g_assert_cmpstr(plain, ==, rows[i][1]);
        g_assert_cmpstr(utf8, ==, rows[i][2]);
    }
}

static void policy_with_a_gate_that_cannot_work_is_refused(void)
{
    static const char *const rows[][2] = {
        {"gate = 127.0.0.1:10028\n", "add \"reinject\""},
        {"gate = 127.0.0.1:10026\nreinject = 127.0.0.1:10026\n", "its own port"},
        {BANK "without_certificate = bounce\n", "only the gate"},
        {BANK "without_certificate = hold 1d\n", "only the gate"},
        {GATE BANK "without_certificate = hold\n", "needs a time"},
        {GATE BANK "without_certificate = hold 0\n", "the time is 0"},
        {GATE BANK "without_certificate = relay\n", "needs a listener"},
        {GATE BANK "without_certificate = relay portal\n", "HOST:PORT"},
        {GATE BANK "without_certificate = bounce 3d\n", "nothing may follow"},
        {GATE BANK "without_certificate = bounse\n", "\"bounce\""},
        {GATE BANK "help = Позвоните нам\n", "only ASCII"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(rows); i++) {
        g_autofree char *text = g_strconcat("[gateway]\nlocal_domains = a.example\n", rows[i][0], NULL);

        g_assert_true(g_file_set_contents("policy", text, -1, NULL));
        assert_refused(milter_gateway_load("policy", &error), ERROR_USAGE, rows[i][1]);
    }
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(expired_stamp_earns_no_signature),
        TEST(stamp_outlives_the_longest_hold),
        TEST(message_that_keeps_coming_back_is_bounced),
        TEST(stamp_has_room_for_a_thousand_recipients),
        TEST(digest_ignores_line_ends_and_nothing_else),
        TEST(recipients_at_their_own_mx_share_a_route_and_none_leads_to_the_gate),
        TEST(xtext_is_decoded_without_a_nul),
        TEST(policy_with_a_gate_that_cannot_work_is_refused),
        {NULL},
    };

    smime_init();
    return run_tests(argc, argv, tests);
}
