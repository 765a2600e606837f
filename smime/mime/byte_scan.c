#include "smime/mime/byte_scan.h"

#include "base/lanes.h"

#include <string.h>

static const char mbox_mark[] = "From ";

typedef struct {
    SmimeByteScan result;
    uint64_t column; /* without CRs */
    size_t mark_matched;
    uint8_t last; /* the last byte of this line that is not a CR */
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

typedef struct {
    size_t high, nul, cr, blank; /* blanks are spaces and tabs */
} Counts;

static void count_lanes(Counts *counts, const uint8_t *data, size_t rounds)
{
    Lanes high = {0}, nul = {0}, cr = {0}, blank = {0};

    for (; rounds > 0; rounds--, data += sizeof(Lanes)) {
        Lanes bytes = lanes_load(data);

        high -= (Lanes)(bytes > 127);
        nul -= (Lanes)(bytes == 0);
        cr -= (Lanes)(bytes == '\r');
        blank -= (Lanes)((bytes == ' ') | (bytes == '\t'));
    }
    counts->high += lanes_sum(high);
    counts->nul += lanes_sum(nul);
    counts->cr += lanes_sum(cr);
    counts->blank += lanes_sum(blank);
}

static Counts count(const uint8_t *data, size_t size)
{
    Counts counts = {0};
    uint8_t rest[sizeof(Lanes)];

    /* A lane counts up to 255. */
    for (size_t rounds; (rounds = MIN(size / sizeof(Lanes), UINT8_MAX)) > 0; size -= rounds * sizeof(Lanes)) {
        count_lanes(&counts, data, rounds);
        data += rounds * sizeof(Lanes);
    }
    memset(rest, 'x', sizeof rest);
    memcpy(rest, data, size);
    count_lanes(&counts, rest, 1);
    return counts;
}

/* Finds the same as scan_bytes() in whole lines, many times faster. Returns false, with *result unchanged, if
 * the lines have a bare CR. */
static bool scan_lines(SmimeByteScan *result, const uint8_t *data, size_t size)
{
    Counts counts = count(data, size);
    size_t lines = 0, crlfs = 0;
    unsigned found = 0;

    for (const uint8_t *line = data, *end = data + size, *lf; line < end; line = lf + 1, lines++) {
        lf = memchr(line, '\n', end - line);

        bool crlf = lf > line && lf[-1] == '\r';
        size_t length = lf - line - crlf;

        crlfs += crlf;
        if (length > SMIME_LINE_MAX)
            found |= SMIME_HAS_LONG_LINE;
        if (length > 0 && (line[length - 1] == ' ' || line[length - 1] == '\t'))
            found |= SMIME_HAS_TRAILING_BLANK;
        if (length >= strlen(mbox_mark) && memcmp(line, mbox_mark, strlen(mbox_mark)) == 0)
            found |= SMIME_HAS_FROM_LINE;
    }
    if (crlfs != counts.cr)
        return false;
    result->found |= found | (crlfs < lines ? SMIME_HAS_BARE_LF : 0) | (counts.nul ? SMIME_HAS_NUL : 0)
        | (counts.blank + crlfs + lines < size ? SMIME_HAS_TEXT : 0);
    result->high_bytes += counts.high;
    return true;
}

static Scan scan_window(Scan scan, const uint8_t *data, size_t size)
{
    const uint8_t *first_lf = memchr(data, '\n', size), *end = data + size;

    if (!first_lf)
        return scan_bytes(scan, data, size);

    const uint8_t *lines = first_lf + 1, *tail = (const uint8_t *)memrchr(data, '\n', size) + 1;
    scan = scan_bytes(scan, data, lines - data);

    const uint8_t *rest = scan_lines(&scan.result, lines, tail - lines) ? tail : lines;
    return scan_bytes(scan, rest, end - rest);
}

static SmimeByteScan finish(Scan scan)
{
    end_line(&scan);
    scan.result.found |=
        (scan.after_cr ? SMIME_HAS_BARE_CR : 0) | (scan.result.high_bytes ? SMIME_HAS_8BIT : 0);
    return scan.result;
}

bool smime_byte_scan(const Blob *bytes, SmimeByteScan *result, GError **error)
{
    g_auto(BlobCursor) cursor = BLOB_CURSOR(bytes);
    Scan scan = {0};

    while (cursor.offset < blob_size(bytes)) {
        const uint8_t *data;
        size_t size;

        if (!blob_cursor_peek(&cursor, 1, &data, &size, error))
            return false;
        scan = scan_window(scan, data, size);
        cursor.offset += size;
    }
    *result = finish(scan);
    return true;
}

unsigned smime_byte_scan_text(const char *text)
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
