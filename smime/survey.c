#include "smime/survey.h"

#include <string.h>

static const char mbox_mark[] = "From ";

typedef struct {
    SmimeSurvey result;
    uint64_t column; /* without CRs */
    size_t mark_matched;
    uint8_t last; /* of this line, without CRs */
    bool after_cr;
} Scan;

static void end_line(Scan *scan)
{
    if (scan->column > SMIME_LINE_MAX)
        scan->result.found |= SMIME_HAS_LONG_LINE;
    if (scan->last == ' ' || scan->last == '\t')
        scan->result.found |= SMIME_HAS_TRAILING_BLANK;
    if (scan->mark_matched == strlen(mbox_mark))
        scan->result.found |= SMIME_HAS_FROM_LINE;
    scan->column = scan->mark_matched = scan->last = 0;
}

/* By value, so that the state stays in registers. */
static Scan scan_bytes(Scan scan, const uint8_t *data, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        uint8_t byte = data[i];

        if (scan.after_cr != (byte == '\n'))
            scan.result.found |= scan.after_cr ? SMIME_HAS_BARE_CR : SMIME_HAS_BARE_LF;
        scan.after_cr = byte == '\r';
        if (byte > ' ') {
            scan.result.found |= SMIME_HAS_TEXT;
            scan.result.high_bytes += byte >> 7;
        } else if (byte == '\r') {
            continue;
        } else if (byte == '\n') {
            end_line(&scan);
            continue;
        } else if (byte != ' ' && byte != '\t') {
            scan.result.found |= SMIME_HAS_TEXT | (byte ? 0 : SMIME_HAS_NUL);
        }
        if (scan.column < strlen(mbox_mark))
            scan.mark_matched += byte == (uint8_t)mbox_mark[scan.column];
        scan.column++;
        scan.last = byte;
    }
    return scan;
}

static SmimeSurvey finish(Scan scan)
{
    end_line(&scan);
    scan.result.found |=
        (scan.after_cr ? SMIME_HAS_BARE_CR : 0) | (scan.result.high_bytes ? SMIME_HAS_8BIT : 0);
    return scan.result;
}

bool smime_survey(const Blob *bytes, SmimeSurvey *survey, GError **error)
{
    g_auto(BlobCursor) cursor = BLOB_CURSOR(bytes);
    Scan scan = {0};

    while (cursor.offset < blob_size(bytes)) {
        const uint8_t *data;
        size_t size;

        if (!blob_cursor_peek(&cursor, 1, &data, &size, error))
            return false;
        scan = scan_bytes(scan, data, size);
        cursor.offset += size;
    }
    *survey = finish(scan);
    return true;
}

unsigned smime_survey_text(const char *text)
{
    return finish(scan_bytes((Scan){0}, (const uint8_t *)text, strlen(text))).found;
}

void smime_write_crlf(const Blob *bytes, Sink *out)
{
    g_autoptr(Sink) filter = sink_new_crlf(out);

    blob_write(bytes, filter);
    if (!out->error)
        out->error = g_steal_pointer(&filter->error);
}
