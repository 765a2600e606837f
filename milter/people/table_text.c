#include "milter/people/table_text.h"

#include "base/file.h"
#include "base/text.h"

#include <errno.h>
#include <string.h>

GBytes *milter_table_text_read(const char *path, GError **error)
{
    struct stat file;

    if (!file_stat(path, &file))
        return fail_null(error, ERROR_SYSTEM, "%s", g_strerror(errno));
    if (!S_ISREG(file.st_mode))
        return fail_null(error, ERROR_USAGE, "it is not an ordinary file");
    if (file.st_size > MILTER_TABLE_MAX)
        return fail_null(error, ERROR_USAGE, "it is larger than %d MiB", MILTER_TABLE_MAX >> 20);

    g_autoptr(GError) cause = NULL;
    GBytes *text = text_read_file(path, &cause);
    if (text)
        return text;

    const char *colon = strrchr(cause->message, ':');
    return fail_null(error, (ErrorCode)cause->code, "%s", colon ? colon + strlen(": ") : cause->message);
}

void milter_table_text_lines(const char *text, MilterTableLineVisit *visit, void *data)
{
    g_autoptr(GString) line = g_string_new(NULL);
    unsigned first = 0;

    for (unsigned number = 1; *text; number++) {
        size_t size = strcspn(text, "\n"), indent = strspn(text, " \t\r\v\f");

        if (indent < size && text[indent] != '#') {
            if (indent == 0 && line->len > 0) {
                visit(line->str, first, data);
                g_string_truncate(line, 0);
            }
            if (line->len == 0)
                first = number;
            g_string_append_len(line, text, (gssize)size);
        }
        text += size + (text[size] != '\0');
    }
    if (line->len > 0)
        visit(line->str, first, data);
}
