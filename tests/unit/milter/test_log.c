/* No mail is known to make GLib or GMime complain, so here the test does it for them. */
#include "milter/monitor/glib_log.h"
#include "milter/monitor/log.h"

static bool complain_in_a_child(ConfigLogFormat format)
{
    if (!g_test_subprocess()) {
        g_test_trap_subprocess(NULL, 0, 0);
        g_test_trap_assert_passed();
        return false;
    }
    g_unsetenv("G_MESSAGES_DEBUG");
    g_log_set_always_fatal(0);
    g_log_set_default_handler(g_log_default_handler, NULL);
    milter_log_start();
    milter_glib_log_start();
    milter_log_choose(CONFIG_LOG_STDERR, format);
    g_log("gmime", G_LOG_LEVEL_WARNING, "odd \"%s\"", "\xff\n");
    g_log("gmime", G_LOG_LEVEL_DEBUG, "chatter");
    g_log_structured("GLib", G_LOG_LEVEL_CRITICAL, "MESSAGE", "broken");
    g_printerr("**\nassertion failed\n");
    return true;
}

static void test_a_library_s_complaint_is_one_line_of_text(void)
{
    if (!complain_in_a_child(CONFIG_LOG_TEXT))
        g_test_trap_assert_stderr("gmime: warning: odd \"\\xFF\\x0A\"\n"
                                  "GLib: error: broken\n"
                                  "GLib: error: ??\\x0Aassertion failed\n");
}

static void test_a_library_s_complaint_is_one_object_of_json(void)
{
    if (!complain_in_a_child(CONFIG_LOG_JSON))
        g_test_trap_assert_stderr(
            "{\"time\":\"*Z\",\"level\":\"warning\",\"event\":\"library\",\"library\":\"gmime\","
            "\"message\":\"odd \\\"\uFFFD\\u000a\\\"\"}\n"
            "{*\"level\":\"error\",*\"message\":\"broken\"}\n"
            "{*\"level\":\"error\",*assertion failed\"}\n");
}

#define ADD(name) g_test_add_func("/log/" #name, test_##name)

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD(a_library_s_complaint_is_one_line_of_text);
    ADD(a_library_s_complaint_is_one_object_of_json);
    return g_test_run();
}
