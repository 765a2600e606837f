#include "cli/describe/findings.h"

#include "base/text.h"
#include "cli/io/warning.h"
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

bool cli_warn_of_age(const Config *config)
{
    g_autofree char *finding = milter_review_age(config);

    if (finding)
        cli_warn("%s", finding);
    return finding != NULL;
}

void cli_print_finding(const PostfixFinding *finding)
{
    g_autofree char *text = text_printable(finding->text);

    fprintf(stderr, "sealgate: %s: %s\n", finding->is_problem ? "problem" : "warning", text);
    if (finding->by_hand)
        cli_print_line(stderr, "# %s", finding->by_hand);
}
