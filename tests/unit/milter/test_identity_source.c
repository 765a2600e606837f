/* The gateway with an identity source and private keys that fail, or change, on demand. */
#include "milter/admin/certs.h"
#include "milter/admin/check.h"
#include "milter/admin/explain.h"
#include "milter/admin/import/import.h"
#include "milter/monitor/expiry.h"
#include "milter/pass/process.h"
#include "pki/keyfile/bundle_read.h"
#include "tests/unit/milter/fixture.h"
#include "tests/unit/pki/faulty_key.h"
#include "tests/unit/smime/support.h"

#include <string.h>

#define ALICE "alice@a.example"
#define BOB "bob@a.example"
#define TEXT "From: " ALICE "\r\nTo: " BOB "\r\n\r\nText.\r\n"
#define SIGN_IF_POSSIBLE "[rule all]\nsign = if-possible\nencrypt = if-possible\n"
#define SOURCE_DOWN "the test source is down"

/* It answers as the key files do, but with new entries each time, which only the caller keeps alive. */
static struct {
    bool down;
    const char *hidden; /* an address that has no identity for now */
    KeyFault fault;     /* of all keys */
    unsigned asked;
} source;

static GPtrArray *with_faulty_keys(GPtrArray *found, GError **error)
{
    g_autoptr(GPtrArray) real = found;

    source.asked++;
    if (source.down)
        return fail_null(error, ERROR_LIMIT, SOURCE_DOWN); /* the error code must not matter */

    GPtrArray *entries = pki_entries_new();
    for (unsigned i = 0; i < real->len; i++) {
        const PkiEntry *original = real->pdata[i];
        PkiEntry *entry = pki_entry_new(original->cert, g_strdupv(original->addresses), "test source");

        entry->key = faulty_key_new(original->key, &source.fault);
        g_ptr_array_add(entries, entry);
    }
    return entries;
}

static GPtrArray *find(void *files, const char *address, GError **error)
{
    bool hidden = g_strcmp0(address, source.hidden) == 0;

    return with_faulty_keys(hidden ? pki_entries_new() : pki_identity_source_find(files, address, NULL),
                            error);
}

static GPtrArray *list(void *files, GError **error)
{
    return with_faulty_keys(pki_identity_source_list(files, NULL), error);
}

/* Alice and Bob are both our users. Bob is also a peer, so that mail can be encrypted to him. */
static MilterGateway *faulty_gateway(const char *policy, const char *bob_key_options)
{
    static const PkiIdentitySourceOps ops = {find, list, (GDestroyNotify)pki_identity_source_free};

    shell("rm -rf ours theirs roots bob.key; mkdir ours theirs roots; key bob %s\n"
          "ca root root; user alice root; user bob root\n"
          "cp alice.* bob.* ours; cp bob.pem theirs; cp root.pem roots",
          bob_key_options);
    MilterGateway *gateway = gateway_with(policy);

    memset(&source, 0, sizeof source);
    gateway->identities = pki_identity_source_new(&ops, gateway->identities);
    return gateway;
}

/* Takes ownership of `entity`. */
static MilterMessage *message_for(char **recipients, SmimeEntity *entity, bool submitted)
{
    MilterMessage *message = milter_message_new(ALICE, NULL);

    for (char **to = recipients; *to; to++)
        milter_message_add_recipient(message, *to, NULL);
    message->submitted = submitted;
    smime_entity_free(message->entity);
    message->entity = entity;
    return message;
}

static MilterMessage *outbound(char **recipients)
{
    return message_for(recipients, entity_of(TEXT), true);
}

/* Alice's mail to Bob, as it arrives after the gateway has protected it. */
static MilterMessage *inbound(const MilterGateway *gateway)
{
    g_autoptr(MilterMessage) sent = outbound(LIST(BOB));
    g_autoptr(MilterResult) result = milter_gateway_process(gateway, sent);

    g_assert_cmpuint(result->copies->len, ==, 1);
    return message_for(LIST(BOB), smime_entity_copy(((MilterCopy *)result->copies->pdata[0])->entity), false);
}

static void assert_outcome(const MilterGateway *gateway, const MilterMessage *message, const char *action,
                           MilterCause cause)
{
    g_autoptr(MilterResult) result = milter_gateway_process(gateway, message);
    const MilterOutcome *outcome = result->outcomes->pdata[0];

    g_assert_cmpuint(result->refusal.code, ==, 0);
    g_assert_cmpstr(milter_action_name(outcome->action), ==, action);
    g_assert_cmpint(outcome->cause, ==, cause);
}

/* The log gets `detail`, and the client does not. */
static void assert_deferred(const MilterGateway *gateway, const MilterMessage *message, MilterCause cause,
                            const char *detail)
{
    g_autoptr(MilterResult) result = milter_gateway_process(gateway, message);

    g_assert_cmpuint(result->refusal.code, ==, 451);
    g_assert_cmpuint(result->copies->len, ==, 0);
    g_assert_cmpint(((MilterOutcome *)result->outcomes->pdata[0])->cause, ==, cause);
    g_assert_nonnull(strstr(result->refusal.detail, detail));
    g_assert_null(strstr(result->refusal.text, detail));
}

/* Each operation of a key that the message needs fails in turn. Afterwards the message passes again. */
static void assert_key_faults_defer(const MilterGateway *gateway, const MilterMessage *message,
                                    const char *action)
{
    source.fault = (KeyFault){0};
    assert_outcome(gateway, message, action, MILTER_CAUSE_NONE);
    g_assert_cmpuint(source.fault.calls, >, 0);
    for (unsigned at = source.fault.calls; at > 0; at--) {
        source.fault = (KeyFault){at, ERROR_SYSTEM};
        assert_deferred(gateway, message, MILTER_CAUSE_PRIVATE_KEY_UNAVAILABLE, FAULTY_KEY_MESSAGE);
    }
    assert_outcome(gateway, message, action, MILTER_CAUSE_NONE);
}

static void test_a_key_that_fails_defers_outbound_mail_under_any_rule(void)
{
    for (char **policy = LIST(SIGN_IF_POSSIBLE, "[rule all]\nsign = required\nencrypt = required\n"); *policy;
         policy++) {
        g_autoptr(MilterGateway) gateway = faulty_gateway(*policy, "");
        g_autoptr(MilterMessage) message = outbound(LIST(BOB));

        assert_key_faults_defer(gateway, message, "sign+encrypt");
        /* ERROR_LIMIT from the key must not be taken for a limit of the message, because the message could
         * then leave unprotected. */
        source.fault = (KeyFault){1, ERROR_LIMIT};
        g_autoptr(MilterResult) result = milter_gateway_process(gateway, message);
        g_assert_cmpuint(result->refusal.code, ==, 451);
    }
}

static void test_a_key_that_fails_defers_inbound_mail(void)
{
    for (char **options = LIST("", "-algorithm RSA"); *options; options++) {
        g_autoptr(MilterGateway) gateway = faulty_gateway(SIGN_IF_POSSIBLE, *options);
        g_autoptr(MilterMessage) message = inbound(gateway);

        assert_key_faults_defer(gateway, message, "decrypt+verify");
    }
}

static void test_a_key_that_refuses_the_input_does_not_defer(void)
{
    g_autoptr(MilterGateway) gateway = faulty_gateway(SIGN_IF_POSSIBLE, "");
    g_autoptr(MilterMessage) message = inbound(gateway);

    source.fault = (KeyFault){1, ERROR_INVALID};
    assert_outcome(gateway, message, "pass", MILTER_CAUSE_CANNOT_DECRYPT);
}

static void test_a_failed_look_up_defers_mail_in_both_directions(void)
{
    g_autoptr(MilterGateway) gateway = faulty_gateway(SIGN_IF_POSSIBLE, "");
    g_autoptr(MilterMessage) leaving = outbound(LIST(BOB));
    g_autoptr(MilterMessage) arriving = inbound(gateway);
    g_autoptr(MilterMessage) plain = message_for(LIST(BOB), entity_of(TEXT), false);

    source.down = true;
    assert_deferred(gateway, leaving, MILTER_CAUSE_IDENTITIES_UNAVAILABLE, SOURCE_DOWN);
    assert_deferred(gateway, arriving, MILTER_CAUSE_IDENTITIES_UNAVAILABLE, SOURCE_DOWN);
    assert_outcome(gateway, plain, "pass", MILTER_CAUSE_NONE);
    source.down = false;
    assert_outcome(gateway, leaving, "sign+encrypt", MILTER_CAUSE_NONE);
    assert_outcome(gateway, arriving, "decrypt+verify", MILTER_CAUSE_NONE);
}

static void test_each_message_gets_the_current_answer(void)
{
    g_autoptr(MilterGateway) gateway = faulty_gateway(SIGN_IF_POSSIBLE, "");
    g_autoptr(MilterMessage) leaving = outbound(LIST(BOB));
    g_autoptr(MilterMessage) arriving = inbound(gateway);

    source.hidden = ALICE;
    assert_outcome(gateway, leaving, "encrypt", MILTER_CAUSE_NO_IDENTITY);
    assert_outcome(gateway, arriving, "decrypt+verify", MILTER_CAUSE_NONE);
    source.hidden = BOB;
    assert_outcome(gateway, leaving, "sign+encrypt", MILTER_CAUSE_NONE);
    assert_outcome(gateway, arriving, "pass", MILTER_CAUSE_NO_DECRYPTION_KEY);
}

static void test_a_message_asks_once_for_an_address(void)
{
    g_autoptr(MilterGateway) gateway = faulty_gateway(SIGN_IF_POSSIBLE, "");
    g_autoptr(MilterMessage) leaving = outbound(LIST(BOB, "carol@c.example", "dave@d.example"));
    g_autoptr(MilterMessage) arriving = inbound(gateway);

    source.asked = 0;
    assert_outcome(gateway, leaving, "sign+encrypt", MILTER_CAUSE_NONE);
    g_assert_cmpuint(source.asked, ==, 1);
    milter_message_add_recipient(arriving, "BOB@a.example", NULL);
    assert_outcome(gateway, arriving, "decrypt+verify", MILTER_CAUSE_NONE);
    g_assert_cmpuint(source.asked, ==, 2);
}

static void ignore_cert(const AdminCert *cert G_GNUC_UNUSED, void *data G_GNUC_UNUSED)
{
}

static bool check(MilterGateway *gateway, GError **error)
{
    g_auto(AdminCheck) result = {0};

    return admin_check(gateway, &result, error) && result.identities == 2;
}

static bool list_certs(MilterGateway *gateway, GError **error)
{
    return admin_certs_list(gateway, &(AdminCertQuery){0}, ignore_cert, NULL, error);
}

static bool explain(MilterGateway *gateway, const char *from, GError **error)
{
    g_auto(AdminExplanation) explanation = {0};
    AdminEnvelope envelope = {from, LIST(BOB), .inbound = !g_str_equal(from, ALICE)};

    return admin_explain(gateway, &envelope, admin_sample_message(from, NULL), &explanation, error);
}

static bool explain_outbound(MilterGateway *gateway, GError **error)
{
    return explain(gateway, ALICE, error);
}

static bool explain_inbound(MilterGateway *gateway, GError **error)
{
    return explain(gateway, "carol@c.example", error);
}

static bool import_root(MilterGateway *gateway, GError **error)
{
    g_auto(AdminImport) import = {0};

    return admin_import(gateway, &(AdminImportRequest){LIST("root.pem", "bob.pem")}, &import, error);
}

static void test_commands_report_a_failed_look_up(void)
{
    static bool (*const commands[])(MilterGateway *, GError **) = {check, list_certs, explain_outbound,
                                                                   explain_inbound, import_root};
    g_autoptr(MilterGateway) gateway = faulty_gateway(SIGN_IF_POSSIBLE, "");

    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++) {
        source.down = true;
        assert_refused(commands[i](gateway, &error), ERROR_SYSTEM, SOURCE_DOWN);
        source.down = false;
        assert_passes(commands[i](gateway, &error));
    }
}

static void test_the_metrics_report_a_failed_look_up(void)
{
    g_autoptr(MilterGateway) gateway = faulty_gateway("", "");
    g_autoptr(GString) well = g_string_new(NULL);
    g_autoptr(GString) failed = g_string_new(NULL);

    milter_expiry_expose(well, gateway);
    source.down = true;
    milter_expiry_expose(failed, gateway);
    g_assert_nonnull(strstr(well->str, "\nsealgate_identity_lookup_success 1\n"));
    g_assert_nonnull(strstr(well->str, ALICE));
    g_assert_nonnull(strstr(failed->str, "\nsealgate_identity_lookup_success 0\n"));
    g_assert_null(strstr(failed->str, ALICE));
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(test_a_key_that_fails_defers_outbound_mail_under_any_rule),
        TEST(test_a_key_that_fails_defers_inbound_mail),
        TEST(test_a_key_that_refuses_the_input_does_not_defer),
        TEST(test_a_failed_look_up_defers_mail_in_both_directions),
        TEST(test_each_message_gets_the_current_answer),
        TEST(test_a_message_asks_once_for_an_address),
        TEST(test_commands_report_a_failed_look_up),
        TEST(test_the_metrics_report_a_failed_look_up),
        {NULL},
    };

    smime_init();
    return run_tests(argc, argv, tests);
}
