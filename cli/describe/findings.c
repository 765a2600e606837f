#include "cli/describe/findings.h"

#include "base/text.h"
#include "cli/io/progress.h"
#include "milter/admin/check.h"

void cli_print_line(FILE *out, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *line = g_strdup_vprintf(format, arguments);
    va_end(arguments);

    g_autofree char *printable = text_printable(line);
    fprintf(out, "    %s\n", printable);
}

void cli_print_lines(FILE *out, const GPtrArray *lines)
{
    for (unsigned i = 0; i < lines->len; i++)
        cli_print_line(out, "%s", (const char *)lines->pdata[i]);
}

void cli_print_findings(const GPtrArray *findings)
{
    for (unsigned i = 0; i < findings->len; i++) {
        const Finding *finding = findings->pdata[i];
        g_autofree char *text = finding_text(finding), *printable = text_printable(text);

        cli_progress_hide();
        fprintf(stderr, "sealgate: %s: %s\n", finding->severity == FINDING_ERROR ? "problem" : "warning",
                printable);
        if (finding->manual_step)
            cli_print_line(stderr, "# %s", finding->manual_step);
        cli_print_lines(stderr, finding->commands);
    }
}

void cli_warn_if_reload_needed(const Config *config)
{
    g_autoptr(GPtrArray) findings = finding_array_new();

    admin_check_reload(config, findings);
    cli_print_findings(findings);
}
