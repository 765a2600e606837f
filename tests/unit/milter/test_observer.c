/* A listener cannot be removed, so each test runs in a process of its own. */
#include "milter/monitor/counters.h"
#include "milter/monitor/log.h"

static GString *calls;

static bool in_child(void)
{
    if (g_test_subprocess())
        return true;
    g_test_trap_subprocess(NULL, 0, 0);
    g_test_trap_assert_passed();
    return false;
}

static void finish_refused_message(const char *queue_id)
{
    g_autoptr(MilterMessage) message = milter_message_new("alice@a.example", NULL);

    milter_message_add_recipient(message, "bob@b.example", NULL);
    milter_message_add_recipient(message, "carol@c.example", NULL);
    message->submitted = true;

    g_autoptr(MilterResult) result = milter_result_new(message);
    milter_result_refuse(result, MILTER_CAUSE_STOPPING, 451, "4.3.2", "later");
    milter_observer_notify(&(MilterFinishedMessage){queue_id, message, result, 7000});
}

static bool metrics_have(const char *pattern)
{
    g_autoptr(GString) page = g_string_new(NULL);

    milter_counters_expose(page);
    return g_regex_match_simple(pattern, page->str, G_REGEX_MULTILINE, 0);
}

static void note_queue_id(const MilterFinishedMessage *finished)
{
    g_string_append_printf(calls, "%s ", finished->queue_id);
}

static void note_sender(const MilterFinishedMessage *finished)
{
    g_string_append_printf(calls, "%s ", finished->message->sender->address);
}

static void test_each_listener_gets_each_message_once_and_in_order(void)
{
    if (!in_child())
        return;
    calls = g_string_new(NULL);
    finish_refused_message("unheard");
    milter_observer_add(note_queue_id);
    milter_observer_add(note_sender);
    finish_refused_message("Q1");
    finish_refused_message("Q2");
    g_assert_cmpstr(calls->str, ==, "Q1 alice@a.example Q2 alice@a.example ");
}

static void test_log_writes_a_line_for_each_recipient_and_counts_nothing(void)
{
    if (!in_child()) {
        g_test_trap_assert_stderr("{*\"queue_id\":\"Q1\",\"to\":\"bob@b.example\",*\"action\":\"defer\","
                                  "\"cause\":\"stopping\",\"reason\":\"later\",*\"ms\":7}\n"
                                  "{*\"to\":\"carol@c.example\",*}\n");
        return;
    }
    milter_counters_prepare(false);
    milter_log_choose(CONFIG_LOG_STDERR, CONFIG_LOG_JSON);
    milter_observer_add(milter_log_message);
    finish_refused_message("Q1");
    g_assert_true(metrics_have("^sealgate_messages_total.* 0$"));
    g_assert_false(metrics_have("^sealgate_.* [1-9]"));
}

static void test_metrics_count_without_the_log(void)
{
    if (!in_child()) {
        g_test_trap_assert_stderr("");
        return;
    }
    milter_counters_prepare(false);
    milter_observer_add(milter_count_message);
    finish_refused_message("Q1");
    g_assert_true(metrics_have("^sealgate_messages_total.*outbound.*\"defer\".* 1$"));
    g_assert_true(metrics_have("^sealgate_recipients_total.*outbound.*\"defer\".* 2$"));
    g_assert_true(metrics_have("^sealgate_message_duration_seconds_sum.*outbound.* 0\\.007"));
}

/* A message at the gate, for Bob and Carol. An earlier pass has reported Bob. */
static void finish_at_gate(MilterAction action, unsigned code, bool carol_repeated)
{
    g_autoptr(MilterMessage) message = milter_message_new("alice@a.example", NULL);

    milter_message_add_recipient(message, "bob@b.example", NULL);
    milter_message_add_recipient(message, "carol@c.example", NULL);
    message->submitted = true;

    g_autoptr(MilterResult) result = milter_result_new(message);
    MilterOutcome *bob = result->outcomes->pdata[0], *carol = result->outcomes->pdata[1];
    result->refusal.code = code;
    bob->at_gate = carol->at_gate = bob->repeated = true;
    bob->downgrade = "revoked";
    carol->action = action;
    carol->repeated = carol_repeated;
    milter_observer_notify(&(MilterFinishedMessage){"Q1", message, result, 7000});
}

static void listen_to_all(ConfigLogFormat format)
{
    milter_counters_prepare(false);
    milter_log_choose(CONFIG_LOG_STDERR, format);
    milter_observer_add(milter_log_message);
    milter_observer_add(milter_count_message);
}

static void test_what_an_earlier_pass_has_reported_is_neither_logged_nor_counted(void)
{
    if (!in_child()) {
        g_test_trap_assert_stderr("Q1: to=<carol@c.example> rule=- action=relay stage=gate ms=7\n");
        return;
    }
    listen_to_all(CONFIG_LOG_TEXT);
    finish_at_gate(MILTER_ACTION_PASS, 0, true);
    g_assert_false(metrics_have("^sealgate_.* [1-9]"));
    finish_at_gate(MILTER_ACTION_RELAY, 0, false);
    g_assert_true(metrics_have("^sealgate_messages_total.*\"relay\".* 1$"));
    g_assert_true(metrics_have("^sealgate_recipients_total.*\"relay\".* 1$"));
    g_assert_false(metrics_have("(\"pass\"|\"mixed\"|downgrades).* [1-9]"));
}

static void test_hold_does_not_look_like_a_fault(void)
{
    if (!in_child()) {
        g_test_trap_assert_stderr(
            "{*\"level\":\"notice\",*\"action\":\"hold\",\"stage\":\"gate\",\"code\":451,*}\n");
        return;
    }
    listen_to_all(CONFIG_LOG_JSON);
    finish_at_gate(MILTER_ACTION_HOLD, 451, false);
    g_assert_true(metrics_have("^sealgate_messages_total.*\"hold\".* 1$"));
    g_assert_false(metrics_have("(\"defer\"|log_lines).* [1-9]"));
}

static void test_every_action_has_a_series_from_the_start(void)
{
    if (!in_child())
        return;
    milter_counters_prepare(false);
    for (MilterAction action = 0; action < MILTER_ACTIONS; action++) {
        g_autofree char *pattern =
            g_strdup_printf("^sealgate_recipients_total.*\"\\Q%s\\E\".* 0$", milter_action_name(action));

        g_assert_true(metrics_have(pattern));
    }
}

#define ADD(name) g_test_add_func("/observer/" #name, test_##name)

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    smime_init();
    ADD(each_listener_gets_each_message_once_and_in_order);
    ADD(log_writes_a_line_for_each_recipient_and_counts_nothing);
    ADD(metrics_count_without_the_log);
    ADD(what_an_earlier_pass_has_reported_is_neither_logged_nor_counted);
    ADD(hold_does_not_look_like_a_fault);
    ADD(every_action_has_a_series_from_the_start);
    return g_test_run();
}
