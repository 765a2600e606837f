#include "milter/monitor/counters.h"

#include "cms/profile/profile.h"
#include "milter/monitor/prometheus.h"

#include <stdatomic.h>

#define DURATION "sealgate_message_duration_seconds"

typedef struct {
    const char *name, *help;
    GTree *series; /* of uint64_t */
} Counter;

static const double bounds[] = {0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25,
                                0.5,   1,      2.5,   5,    10,    30,   60};

typedef struct {
    uint64_t within[G_N_ELEMENTS(bounds)], count, microseconds;
} Histogram;

/* Both are indexed by MilterOutcome.inbound. */
static const char *const directions[] = {"outbound", "inbound"};
static const MilterAction protections[][3] = {
    {MILTER_ACTION_SIGN, MILTER_ACTION_ENCRYPT, MILTER_ACTION_SIGN_ENCRYPT},
    {MILTER_ACTION_VERIFY, MILTER_ACTION_DECRYPT, MILTER_ACTION_DECRYPT_VERIFY}};

static atomic_bool counting;
static GMutex lock; /* protects the counters and histograms below */
static Counter messages = {"sealgate_messages_total", "Messages that have been answered."};
static Counter recipients = {"sealgate_recipients_total", "Recipients of those messages."};
static Counter verdicts = {"sealgate_verdicts_total", "S/MIME verdicts, one for each inbound recipient."};
static Counter downgrades = {"sealgate_downgrades_total",
                             "Recipients who got plaintext because their certificate is revoked or blocked."};
static Counter log_lines = {"sealgate_log_lines_total", "Warnings and errors, other than recipients' lines."};
static Histogram durations[G_N_ELEMENTS(directions)];

/* Takes over `labels`. */
static void add(Counter *counter, char *labels, unsigned amount)
{
    if (!counter->series)
        counter->series = milter_series_new();

    uint64_t *count = g_tree_lookup(counter->series, labels);
    if (count)
        g_free(labels);
    else
        g_tree_insert(counter->series, labels, count = g_new0(uint64_t, 1));
    *count += amount;
}

static const char *mode_word(bool observed)
{
    return observed ? "observe" : "enforce";
}

static char *outcome_labels(bool inbound, bool observed, const char *outcome, const char *profile)
{
    return milter_expose_labels("direction", directions[inbound], "mode", mode_word(observed), "outcome",
                                outcome, "profile", profile ? profile : "none", NULL);
}

static void add_verdict(MilterVerdict verdict, bool observed, unsigned amount)
{
    add(&verdicts,
        milter_expose_labels("mode", mode_word(observed), "verdict", milter_verdict_name(verdict), NULL),
        amount);
}

static void add_downgrade(bool observed, unsigned amount)
{
    add(&downgrades, milter_expose_labels("mode", mode_word(observed), NULL), amount);
}

static void prepare_outcome(bool inbound, MilterAction action, const char *profile, bool observing)
{
    add(&messages, outcome_labels(inbound, observing, milter_action_name(action), profile), 0);
    add(&recipients, outcome_labels(inbound, observing, milter_action_name(action), profile), 0);
}

void milter_counters_prepare(bool observing)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

    for (size_t inbound = 0; inbound < G_N_ELEMENTS(directions); inbound++) {
        prepare_outcome(inbound, MILTER_ACTION_PASS, NULL, observing);
        prepare_outcome(inbound, MILTER_ACTION_REJECT, NULL, observing);
        prepare_outcome(inbound, MILTER_ACTION_DEFER, NULL, observing);
        prepare_outcome(inbound, MILTER_ACTION_POSTPONE, NULL, observing);
        for (const char *const *profile = cms_profile_names(); *profile; profile++)
            for (size_t i = 0; i < G_N_ELEMENTS(protections[inbound]); i++)
                prepare_outcome(inbound, protections[inbound][i], *profile, observing);
    }
    prepare_outcome(false, MILTER_ACTION_BOUNCE, NULL, observing);
    prepare_outcome(false, MILTER_ACTION_HOLD, NULL, observing);
    prepare_outcome(false, MILTER_ACTION_RELAY, NULL, observing);
    prepare_outcome(false, MILTER_ACTION_REPROCESS, NULL, observing);
    prepare_outcome(true, MILTER_ACTION_QUARANTINE, NULL, observing);
    add_downgrade(observing, 0);
    for (MilterVerdict verdict = MILTER_VERDICT_PASS; verdict < MILTER_VERDICTS; verdict++)
        add_verdict(verdict, observing, 0);
    add(&log_lines, milter_expose_labels("level", "warning", NULL), 0);
    add(&log_lines, milter_expose_labels("level", "error", NULL), 0);
    counting = true;
}

static void add_duration(Histogram *histogram, int64_t microseconds)
{
    for (size_t i = 0; i < G_N_ELEMENTS(bounds); i++)
        histogram->within[i] += microseconds <= bounds[i] * G_USEC_PER_SEC;
    histogram->count++;
    histogram->microseconds += microseconds;
}

/* A message is inbound if all its recipients are. Where their actions or profiles differ, it is "mixed".
 * Recipients that an earlier pass has counted are left out. */
void milter_count_message(const MilterFinishedMessage *finished)
{
    const MilterResult *result = finished->result;

    if (!counting)
        return;

    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);
    const MilterOutcome *first = NULL;
    bool inbound = true, same_action = true, same_profile = true;

    for (unsigned i = 0; i < result->outcomes->len; i++) {
        const MilterOutcome *outcome = result->outcomes->pdata[i];

        if (outcome->repeated)
            continue;
        first = first ? first : outcome;
        add(&recipients,
            outcome_labels(outcome->inbound, result->observed, milter_action_name(outcome->action),
                           outcome->profile),
            1);
        if (outcome->verdict != MILTER_VERDICT_UNSET)
            add_verdict(outcome->verdict, result->observed, 1);
        if (outcome->downgrade)
            add_downgrade(result->observed, 1);
        inbound = inbound && outcome->inbound;
        same_action = same_action && outcome->action == first->action;
        same_profile = same_profile && g_strcmp0(outcome->profile, first->profile) == 0;
    }
    if (!first)
        return;
    add(&messages,
        outcome_labels(inbound, result->observed, same_action ? milter_action_name(first->action) : "mixed",
                       same_profile ? first->profile : "mixed"),
        1);
    add_duration(&durations[inbound], finished->microseconds);
}

void milter_count_log_line(const char *level)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

    add(&log_lines, milter_expose_labels("level", level, NULL), 1);
}

static void expose_counter(GString *page, const Counter *counter)
{
    milter_expose_metric(page, counter->name, "counter", counter->help);
    for (GTreeNode *node = g_tree_node_first(counter->series); node; node = g_tree_node_next(node))
        milter_expose_sample(page, counter->name, g_tree_node_key(node),
                             *(uint64_t *)g_tree_node_value(node));
}

static void expose_bucket(GString *page, const char *direction, const char *bound, uint64_t count)
{
    g_autofree char *labels = milter_expose_labels("direction", direction, "le", bound, NULL);

    milter_expose_sample(page, DURATION "_bucket", labels, count);
}

static void expose_histogram(GString *page, const char *direction, const Histogram *histogram)
{
    g_autofree char *labels = milter_expose_labels("direction", direction, NULL);
    char bound[G_ASCII_DTOSTR_BUF_SIZE];

    for (size_t i = 0; i < G_N_ELEMENTS(bounds); i++)
        expose_bucket(page, direction, g_ascii_formatd(bound, sizeof bound, "%g", bounds[i]),
                      histogram->within[i]);
    expose_bucket(page, direction, "+Inf", histogram->count);
    milter_expose_sample(page, DURATION "_sum", labels, (double)histogram->microseconds / G_USEC_PER_SEC);
    milter_expose_sample(page, DURATION "_count", labels, histogram->count);
}

void milter_counters_expose(GString *page)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

    expose_counter(page, &messages);
    expose_counter(page, &recipients);
    expose_counter(page, &verdicts);
    expose_counter(page, &downgrades);
    expose_counter(page, &log_lines);
    milter_expose_metric(page, DURATION, "histogram", "From the end of a message to its answer.");
    for (size_t i = 0; i < G_N_ELEMENTS(directions); i++)
        expose_histogram(page, directions[i], &durations[i]);
}
