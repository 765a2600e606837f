#include "milter/monitor/log.h"

#include "base/address.h"
#include "base/json.h"
#include "base/text.h"
#include "base/warning.h"
#include "milter/monitor/counters.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

enum {
    VALUE_MAX = 2000 /* a syslog daemon cuts a long line, and the rest would not be JSON */
};

static const struct {
    const char *word;
    int priority;
} events[] = {
    [MILTER_EVENT_LISTENING] = {"listening", LOG_INFO},
    [MILTER_EVENT_RECIPIENT] = {"recipient", LOG_INFO},
    [MILTER_EVENT_RELOADED] = {"reloaded", LOG_INFO},
    [MILTER_EVENT_RELOAD_FAILED] = {"reload_failed", LOG_ERR},
    [MILTER_EVENT_FILES_CHANGED] = {"files_changed", LOG_INFO},
    [MILTER_EVENT_STOPPING] = {"stopping", LOG_INFO},
    [MILTER_EVENT_WARNING] = {"warning", LOG_WARNING},
    [MILTER_EVENT_LIBRARY] = {"library", LOG_WARNING},
    [MILTER_EVENT_FATAL] = {"fatal", LOG_ERR},
};

static const char *const levels[] = {[LOG_ERR] = "error",
                                     [LOG_WARNING] = "warning",
                                     [LOG_NOTICE] = "notice",
                                     [LOG_INFO] = "info",
                                     [LOG_DEBUG] = "debug"};

typedef struct {
    bool syslog, json;
} Setting;

static _Atomic Setting chosen;
static atomic_bool is_daemon, is_journal;

/* systemd.exec(5). The variable is inherited, so it counts only while it names our standard error. */
static bool stderr_is_journal(void)
{
    struct stat status;

    if (fstat(STDERR_FILENO, &status) != 0)
        return false;
    g_autofree char *ours = g_strdup_printf("%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    return g_strcmp0(g_getenv("JOURNAL_STREAM"), ours) == 0;
}

static void log_warning(const char *text)
{
    milter_log_event(MILTER_EVENT_WARNING, "%s", text);
}

void milter_log_start(void)
{
    warning_set_handler(log_warning);
    openlog("sealgate", LOG_PID, LOG_MAIL);
    is_journal = stderr_is_journal();
    is_daemon = true;
}

void milter_log_choose(ConfigLog target, ConfigLogFormat format)
{
    chosen = (Setting){target == CONFIG_LOG_SYSLOG, format == CONFIG_LOG_JSON};
}

/* Not syslog(), which the program replaces: if libmilter is linked statically, that would come back here. */
G_GNUC_PRINTF(2, 3) static void send_to_syslog(int priority, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsyslog(LOG_MAIL | priority, format, arguments);
    va_end(arguments);
}

static void emit(Setting setting, int priority, const char *line)
{
    static GMutex lock;
    g_autofree char *whole =
        is_journal ? g_strdup_printf("<%d>%s\n", priority, line) : g_strconcat(line, "\n", NULL);
    g_autoptr(Sink) out = sink_new_fd(STDERR_FILENO, "the log");

    g_mutex_lock(&lock);
    if (setting.syslog)
        send_to_syslog(priority, "%s", line);
    else
        sink_print(out, whole);
    g_mutex_unlock(&lock);
}

static void emit_text(Setting setting, int priority, const char *text)
{
    g_autofree char *printable = text_printable(text);

    emit(setting, priority, printable);
}

static GString *json_begin(MilterEvent event, int priority)
{
    GString *json = g_string_new(NULL);
    int64_t now = g_get_real_time();
    g_autofree char *second = text_time(now / G_USEC_PER_SEC);

    g_string_printf(json, "{\"time\":\"%.19s.%03dZ\",\"level\":\"%s\",\"event\":\"%s\"", second,
                    (int)(now % G_USEC_PER_SEC / 1000), levels[priority], events[event].word);
    return json;
}

/* A NULL is left out. */
static void json_add(GString *json, const char *key, const char *text)
{
    if (!text)
        return;
    g_autofree char *shortened = text_shorten(text, VALUE_MAX);

    g_string_append_printf(json, ",\"%s\":", key);
    json_append_string(json, shortened);
}

static char *labelled(MilterEvent event, int priority, const char *library, const char *text)
{
    if (library)
        return g_strconcat(library, ": ", levels[priority], ": ", text, NULL);
    if (event == MILTER_EVENT_WARNING)
        return g_strconcat("warning: ", text, NULL);
    return g_strdup(text);
}

static void say(MilterEvent event, int priority, const char *library, const char *text)
{
    Setting setting = chosen;

    if (priority <= LOG_WARNING)
        milter_count_log_line(levels[priority]);
    if (!setting.json) {
        g_autofree char *line = labelled(event, priority, library, text);

        emit_text(setting, priority, line);
        return;
    }
    g_autoptr(GString) json = json_begin(event, priority);
    json_add(json, "library", library);
    json_add(json, "message", text);
    emit(setting, priority, g_string_append_c(json, '}')->str);
}

G_GNUC_PRINTF(2, 0) static void say_formatted(MilterEvent event, const char *format, va_list arguments)
{
    g_autofree char *text = g_strdup_vprintf(format, arguments);

    say(event, events[event].priority, NULL, text);
}

void milter_log_event(MilterEvent event, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    say_formatted(event, format, arguments);
    va_end(arguments);
}

/* Uses at most the priority LOG_ERR, because syslog shows higher priorities on every terminal. */
void milter_log_library(int priority, const char *library, const char *text)
{
    say(MILTER_EVENT_LIBRARY, MAX(LOG_PRI(priority), LOG_ERR), library, text);
}

static void json_add_outcome(GString *json, const MilterOutcome *outcome, bool observed)
{
    g_autofree char *address = address_strip(outcome->recipient->given);
    g_autofree char *proven = outcome->proven_at ? text_time(outcome->proven_at) : NULL;

    json_add(json, "to", address);
    json_add(json, "direction", outcome->inbound ? "inbound" : "outbound");
    json_add(json, "mode", observed ? "observe" : "enforce");
    json_add(json, "rule", outcome->rule);
    json_add(json, "action", milter_action_name(observed ? MILTER_ACTION_PASS : outcome->action));
    json_add(json, "would", observed ? milter_action_name(outcome->action) : NULL);
    json_add(json, "profile", outcome->profile);
    json_add(json, "cipher", outcome->cipher);
    json_add(json, "smime", milter_verdict_name(outcome->verdict));
    json_add(json, "cades", outcome->cades ? cms_cades_level_words[outcome->cades] : NULL);
    json_add(json, "stamped_at", proven);
    json_add(json, "stage", outcome->at_gate ? "gate" : NULL);
    json_add(json, "downgrade", outcome->downgrade);
    json_add(json, "cause", milter_cause_name(outcome->cause));
    json_add(json, "reason", outcome->reason);
}

/* A hold is answered with 451 at every retry, but it is what the policy asks for, and not a fault. */
static int priority_of(const MilterResult *result, const MilterOutcome *outcome)
{
    if (result->observed)
        return LOG_INFO;
    if (outcome->action == MILTER_ACTION_HOLD || outcome->action == MILTER_ACTION_BOUNCE
        || outcome->action == MILTER_ACTION_QUARANTINE)
        return LOG_NOTICE;
    if (outcome->downgrade)
        return LOG_WARNING;
    return !result->refusal.code ? LOG_INFO : result->refusal.code >= 500 ? LOG_NOTICE : LOG_WARNING;
}

static void say_outcome(const char *queue_id, const MilterResult *result, const MilterOutcome *outcome,
                        int64_t ms)
{
    unsigned code = result->observed ? 0 : result->refusal.code;
    int priority = priority_of(result, outcome);
    Setting setting = chosen;

    if (!setting.json) {
        g_autofree char *fields = milter_outcome_text(outcome, result->observed);
        g_autofree char *text =
            g_strdup_printf("%s: %s ms=%" PRId64, queue_id ? queue_id : "NOQUEUE", fields, ms);

        emit_text(setting, priority, text);
        return;
    }
    g_autoptr(GString) json = json_begin(MILTER_EVENT_RECIPIENT, priority);
    json_add(json, "queue_id", queue_id);
    json_add_outcome(json, outcome, result->observed);
    if (code) {
        g_string_append_printf(json, ",\"code\":%u", code);
        json_add(json, "status", result->refusal.status);
    }
    g_string_append_printf(json, ",\"ms\":%" PRId64 "}", ms);
    emit(setting, priority, json->str);
}

void milter_log_message(const MilterFinishedMessage *finished)
{
    const MilterResult *result = finished->result;

    for (unsigned i = 0; i < result->outcomes->len; i++) {
        const MilterOutcome *outcome = result->outcomes->pdata[i];

        if (!outcome->repeated)
            say_outcome(finished->queue_id, result, outcome,
                        finished->microseconds / G_TIME_SPAN_MILLISECOND);
    }
}

bool milter_log_failure(const GError *error)
{
    Setting setting = chosen;
    g_autofree char *text =
        g_strconcat(setting.syslog || setting.json ? "" : "sealgate: ", error->message, NULL);

    if (!is_daemon)
        return false;
    milter_log_event(MILTER_EVENT_FATAL, "%s", text);
    /* An administrator who started the daemon in a terminal should see the error there too. */
    return !(setting.syslog && isatty(STDERR_FILENO));
}
