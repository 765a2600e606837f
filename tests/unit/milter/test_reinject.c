#include "milter/mta/reinject.h"
#include "tests/unit/milter/mock_smtp.h"

#include <string.h>

#define LIST(...) ((char *const *)(const char *const[]){__VA_ARGS__, NULL})

typedef struct {
    MilterMessage *message;
    MilterResult *result;
    Config config;
    bool wanted;
} Mail;

static void mail_clear(Mail *mail)
{
    milter_result_free(mail->result);
    milter_message_free(mail->message);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Mail, mail_clear)

/* A message with the original for u0, and `copies` more copies for u1, u2 and so on. It starts the mock if it
 * is not running. */
static Mail mail_new(MockSmtp *mock, unsigned copies, const char *body)
{
    g_autoptr(Blob) blob = blob_new_copy(body, strlen(body));
    Mail mail = {.wanted = true};

    if (!mock->port)
        mock_smtp_start(mock);
    mail.config = (Config){
        .hostname = (char *)"mx", .reinject = {(char *)"127.0.0.1", mock->port}, .reinject_timeout = 60};
    mail.message = milter_message_new(
        "A@a.example", LIST("SIZE=5", "BODY=7BIT", "ret=HDRS", "ENVID=e", "SMTPUTF8", "AUTH=<>"));
    for (unsigned i = 0; i <= copies; i++) {
        g_autofree char *address = g_strdup_printf("<@hop:U%u@b.example>", i);

        milter_message_add_recipient(mail.message, address, LIST("NOTIFY=NEVER", "ORCPT=rfc822;o@b"));
    }
    mail.result = milter_result_new(mail.message);
    for (unsigned i = 0; i <= copies; i++) {
        MilterCopy *copy = milter_result_add_copy(mail.result, smime_entity_new());

        smime_entity_add(copy->entity, "BCC", " hidden@b.example");
        smime_entity_add(copy->entity, "Subject", " s\n\tt");
        smime_entity_add(copy->entity, "Return-Path", " <a@a.example>");
        smime_entity_set_body(copy->entity, blob);
        g_ptr_array_add(copy->recipients, mail.message->recipients->pdata[i]);
    }
    return mail;
}

static bool is_wanted(void *data)
{
    return ((Mail *)data)->wanted;
}

static void *reinject(void *data)
{
    Mail *mail = data;

    milter_reinject(&mail->config, mail->message, mail->result, is_wanted, mail);
    return NULL;
}

static void assert_outcome(Mail *mail, MockSmtp *mock, unsigned code, const char *says, unsigned delivered)
{
    reinject(mail);
    mock_smtp_stop(mock);
    g_assert_cmpuint(mail->result->refusal.code, ==, code);
    g_assert_true(!says || strstr(mail->result->refusal.detail, says));
    g_assert_true(!code || !strstr(mail->result->refusal.text, "127.0.0.1"));
    g_assert_true(!code || !mock->reply || !strstr(mail->result->refusal.text, mock->reply));
    g_assert_cmpuint(mock->delivered->len, ==, delivered);
}

static void test_copy_keeps_its_dsn_parameters_and_loses_hidden_fields(void)
{
    g_auto(MockSmtp) mock = {.offers = "250-dsn\r\n250-8BITMIME\r\n250-SMTPUTF8\r\n"};
    g_auto(Mail) mail = mail_new(&mock, 1, "gr\xc3\xbc\xc3\x9f\r\n");

    assert_outcome(&mail, &mock, 0, NULL, 1);
    g_assert_cmpstr(mock.delivered->pdata[0], ==,
                    "MAIL FROM:<A@a.example> BODY=8BITMIME ret=HDRS ENVID=e SMTPUTF8\r\n"
                    "RCPT TO:<U1@b.example> NOTIFY=NEVER ORCPT=rfc822;o@b\r\n"
                    "Subject: s\r\n\tt\r\n\r\ngr\xc3\xbc\xc3\x9f\r\n");
}

static void test_parameters_that_are_not_offered_are_not_sent(void)
{
    g_auto(MockSmtp) mock = {.offers = "250-DSNX\r\n"};
    g_auto(Mail) mail = mail_new(&mock, 1, "\xff");

    assert_outcome(&mail, &mock, 0, NULL, 1);
    g_assert_true(
        g_str_has_prefix(mock.delivered->pdata[0], "MAIL FROM:<A@a.example>\r\nRCPT TO:<U1@b.example>\r\n"));
}

static void test_content_cannot_end_the_message_early(void)
{
    g_auto(MockSmtp) mock = {0};
    g_auto(Mail) mail = mail_new(&mock, 1, ".\r\na.\n.\nb\r.\r\r\n..c");

    assert_outcome(&mail, &mock, 0, NULL, 1);
    g_assert_true(g_str_has_suffix(mock.delivered->pdata[0], "\r\n\r\n..\r\na.\r\n..\r\nb . \r\n...c\r\n"));
}

static void test_no_dot_is_sent_before_every_copy_is_ready(void)
{
    g_auto(MockSmtp) mock = {0};
    g_auto(Mail) mail = mail_new(&mock, 5, "");

    assert_outcome(&mail, &mock, 0, NULL, 5);
    g_assert_cmpuint(mock.data_before_first_dot, ==, 5);
}

static void test_thousand_copies_share_a_few_connections(void)
{
    g_auto(MockSmtp) mock = {0};
    g_auto(Mail) mail = mail_new(&mock, 1000, "x\r\n");

    assert_outcome(&mail, &mock, 0, NULL, 1000);
    g_assert_cmpuint(mock.connections, ==, MILTER_REINJECT_PARALLEL);
    for (unsigned i = 0; i < 1000; i++) {
        g_autofree char *only = g_strdup_printf("example>\r\nRCPT TO:<U%u@b.example>\r\nSubject", i + 1);

        g_assert_nonnull(strstr(mock.delivered->pdata[i], only));
    }
}

static void test_messages_that_want_more_connections_than_there_are_take_turns(void)
{
    g_auto(MockSmtp) mock = {0};
    Mail mails[6];
    GThread *threads[G_N_ELEMENTS(mails)];

    for (size_t i = 0; i < G_N_ELEMENTS(mails); i++) {
        mails[i] = mail_new(&mock, 40, "x\r\n");
        threads[i] = g_thread_new("mail", reinject, &mails[i]);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(mails); i++) {
        g_thread_join(threads[i]);
        g_assert_cmpuint(mails[i].result->refusal.code, ==, 0);
        mail_clear(&mails[i]);
    }
    mock_smtp_stop(&mock);
    g_assert_cmpuint(mock.delivered->len, ==, 240);
}

static void test_refusals_keep_their_class_and_stop_delivery(void)
{
    static const struct {
        const char *trigger, *reply;
        unsigned spare, code;
        const char *says;
        unsigned delivered;
    } cases[] = {
        {"RCPT TO:<U3@", "550 5.1.1 who?", 0, 554, "<U3@b.example>: RCPT got 550 5.1.1 who?", 0},
        {"RCPT TO:<U40@", "450 later", 0, 451, "<U40@b.example>", 0},
        {"DATA", "421 busy", 2, 451, "DATA got 421 busy", 0},
        {"DATA", "250 odd", 0, 451, "250 odd", 0},
        {"EHLO", "HTTP/1.1 400", 0, 451, "does not speak SMTP", 0},
        {".\r\n", "552 too big", 0, 552, "too big", 0},
        {".\r\n", "452 disk", 2, 451, "after 2 of 40", 2},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_auto(MockSmtp) mock = {
            .trigger = cases[i].trigger, .reply = cases[i].reply, .spare = cases[i].spare};
        g_auto(Mail) mail = mail_new(&mock, 40, "x\r\n");

        assert_outcome(&mail, &mock, cases[i].code, cases[i].says, cases[i].delivered);
    }
}

static void test_log_tells_whose_copy_left_before_a_refusal(void)
{
    g_auto(MockSmtp) mock = {.trigger = ".\r\n", .reply = "452 disk", .spare = 1};
    g_auto(Mail) mail = mail_new(&mock, 2, "x\r\n");
    static const MilterAction actions[] = {MILTER_ACTION_DEFER, MILTER_ACTION_PASS, MILTER_ACTION_DEFER};

    assert_outcome(&mail, &mock, 451, "after 1 of 2", 1);
    for (unsigned i = 0; i < G_N_ELEMENTS(actions); i++) {
        const MilterOutcome *outcome = mail.result->outcomes->pdata[i];

        g_assert_cmpint(outcome->action, ==, actions[i]);
        g_assert_cmpint(outcome->cause, ==,
                        outcome->delivered ? MILTER_CAUSE_NONE : MILTER_CAUSE_REINJECT_FAILED);
    }
}

static void test_silent_listener_defers_the_message(void)
{
    g_auto(MockSmtp) mock = {.trigger = "RCPT TO:<U2@"};
    g_auto(Mail) mail = mail_new(&mock, 2, "");

    mail.config.reinject_timeout = 1;
    assert_outcome(&mail, &mock, 451, "reinject_timeout", 0);
}

static void test_listener_that_is_down_defers_the_message(void)
{
    g_auto(MockSmtp) mock = {0};
    g_auto(Mail) mail = mail_new(&mock, 1, "");

    mock_smtp_stop(&mock);
    assert_outcome(&mail, &mock, 451, "cannot connect", 0);
}

static void test_only_a_split_needs_the_reinject_setting(void)
{
    g_auto(MockSmtp) mock = {0};
    g_auto(Mail) whole = mail_new(&mock, 0, "");
    g_auto(Mail) split = mail_new(&mock, 1, "");

    whole.config.reinject.host = split.config.reinject.host = NULL;
    assert_outcome(&whole, &mock, 0, NULL, 0);
    assert_outcome(&split, &mock, 451, "\"reinject\"", 0);
}

static void test_nothing_is_delivered_once_the_mta_has_given_up(void)
{
    g_auto(MockSmtp) mock = {0};
    g_auto(Mail) mail = mail_new(&mock, 2, "");

    mail.wanted = false;
    assert_outcome(&mail, &mock, 451, "no longer waits", 0);
}

static void test_line_break_in_an_address_is_not_sent(void)
{
    g_auto(MockSmtp) mock = {0};
    g_auto(Mail) mail = mail_new(&mock, 1, "");

    mail.message->sender->given[1] = '\n';
    assert_outcome(&mail, &mock, 451, "line break", 0);
}

#define ADD(name) g_test_add_func("/reinject/" #name, test_##name)

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    smime_init();
    ADD(copy_keeps_its_dsn_parameters_and_loses_hidden_fields);
    ADD(parameters_that_are_not_offered_are_not_sent);
    ADD(content_cannot_end_the_message_early);
    ADD(no_dot_is_sent_before_every_copy_is_ready);
    ADD(thousand_copies_share_a_few_connections);
    ADD(messages_that_want_more_connections_than_there_are_take_turns);
    ADD(refusals_keep_their_class_and_stop_delivery);
    ADD(log_tells_whose_copy_left_before_a_refusal);
    ADD(silent_listener_defers_the_message);
    ADD(listener_that_is_down_defers_the_message);
    ADD(only_a_split_needs_the_reinject_setting);
    ADD(nothing_is_delivered_once_the_mta_has_given_up);
    ADD(line_break_in_an_address_is_not_sent);
    return g_test_run();
}
