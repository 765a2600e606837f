#include "cli/io/progress.h"

#include "base/progress.h"

#include <glib.h>
#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#define MIB_SHIFT 20
#define LARGE_MIB 16
#define STEP_MIB 4

static bool shown;

void cli_progress_hide(void)
{
    if (shown)
        fprintf(stderr, "\r%50s\r", "");
    shown = false;
}

static void show(const char *activity, uint64_t done, uint64_t total)
{
    static uint64_t last_step;
    uint64_t done_mib = done >> MIB_SHIFT, total_mib = total >> MIB_SHIFT;

    if (MAX(done_mib, total_mib) < LARGE_MIB)
        return;
    if (done == total) {
        cli_progress_hide();
    } else if (done_mib / STEP_MIB != last_step) {
        g_autofree char *text = total > done
            ? g_strdup_printf("%s: %" PRIu64 "%% of %" PRIu64 " MiB", activity, done * 100 / total, total_mib)
            : g_strdup_printf("%s: %" PRIu64 " MiB", activity, done_mib);

        fprintf(stderr, "\r%-50s", text);
        shown = true;
    }
    last_step = done_mib / STEP_MIB;
}

void cli_progress_show(bool wanted)
{
    cli_progress_hide();
    progress_listen(wanted && isatty(STDERR_FILENO) ? show : NULL);
}
