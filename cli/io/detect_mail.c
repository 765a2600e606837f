#include "cli/io/detect_mail.h"

#include "base/text.h"
#include "base/warning.h"
#include "cli/io/input.h"
#include "smime/mime/header.h"
#include "smime/saved.h"

#include <string.h>

/* Patterns for a whole field, name and value. Mail programs begin names with a capital, and YAML seldom does.
 */
#define PARTY "(?=[A-Z])(?i:(?:Resent-)?(?:From|Sender|Reply-To|To|Cc|Bcc)):"
#define VERSION "(?i:MIME-Version):\\s*1\\.0\\s*(?:\\([^()]*\\)\\s*)?$"
#define CONTENT "(?i:Content-)[\\w-]+:"
#define TYPE "(?i:Content-Type):\\s*[\\w.+-]+\\s*/|(?i:Content-(?:Transfer-Encoding|Disposition)):"
#define DATE "D(?i:ate):\\s*(?:[A-Z][a-z]{2},\\s*)?\\d\\d?\\s+[A-Z][a-z]{2}\\s+\\d{2,4}\\s+\\d\\d?:\\d\\d"
#define OTHER_USUAL                                                                                          \
    "(?=[A-Z])(?i:Subject|In-Reply-To|References|Return-Path|Delivered-To|Organization|User-Agent|"          \
    "Importance|"                                                                                            \
    "Priority|Sensitivity|Precedence|Auto-Submitted|Disposition-Notification-To|(?:List|Thread|X)-[\\w-]+):"

static TextPattern well_formed = {"^[A-Za-z0-9][\\w.-]*:(?!//)"};
static TextPattern of_http = {"^(?i:Host|(?:Proxy-)?Authorization|(?:Set-)?Cookie):"};
static TextPattern of_entity = {"^(?:" VERSION "|" CONTENT ")"};
static TextPattern marks_entity = {"^(?:" VERSION "|" TYPE ")"};
static TextPattern version = {"^" VERSION};
static TextPattern subject = {"^S(?i:ubject):"};
static TextPattern heading = {"^(?i:From|To|Cc|Bcc|Subject):"};
static TextPattern address = {"^" PARTY "(?s:.*?)[^@\\s]@[^@\\s]"};
static TextPattern date = {"^" DATE};
static TextPattern usual = {"^(?:" PARTY "|" VERSION "|" CONTENT "|" DATE "|" OTHER_USUAL ")"};
static TextPattern by_mail_software = {"^(?:" VERSION "|M(?i:essage-ID):\\s*<[^<>]+>|R(?i:eceived):[^;]*;)"};

static unsigned count(const SmimeEntity *entity, TextPattern *pattern)
{
    unsigned found = 0;

    for (unsigned i = 0; i < entity->fields->len; i++) {
        const SmimeField *field = entity->fields->pdata[i];
        g_autofree char *text = g_strconcat(field->name, ":", field->value, NULL);

        found += text_has_pattern(text, pattern);
    }
    return found;
}

/* `closed` tells that an empty line ends the header; a mail program leaves it out if there is no body. */
static bool has_fields_of_mail(const SmimeEntity *entity, bool closed)
{
    unsigned all = entity->fields->len;

    if (count(entity, &well_formed) < all || count(entity, &of_http) > 0 || smime_header_has_bare_cr(entity))
        return false;
    /* A bare MIME entity: all its fields except MIME-Version will be protected. */
    if (count(entity, &of_entity) == all)
        return closed && count(entity, &marks_entity) > 0;
    /* Programs add fields of their own. */
    if (count(entity, &heading) > 0 && count(entity, &by_mail_software) > 0)
        return true;
    if (count(entity, &address) > 0 && count(entity, &heading) > 1 && count(entity, &date) > 0)
        return true;
    /* A person or a script writes only the usual ones. */
    return closed && count(entity, &usual) == all
        && (count(entity, &address) > 0 || (count(entity, &subject) > 0 && count(entity, &marks_entity) > 0));
}

/* Copies up to `size` - 1 bytes that end at `end`, and a NUL. */
static bool read_before(const Blob *blob, uint64_t end, char *text, size_t size, GError **error)
{
    size = MIN(size - 1, end);
    text[size] = '\0';
    return blob_read(blob, end - size, text, size, error);
}

static bool is_plain(const Blob *saved, const Blob *sent, const SmimeEntity *entity, SmimeHeaderShape shape,
                     bool *plain, GError **error)
{
    /* A first line "From ..." has been dropped, which is right only for an mbox's, with its sender and time.
     */
    static TextPattern prose = {
        "^(?:\xef\xbb\xbf)?From (?![ \t]*:|\\S*[ \t\r]*\n|\\S+ +\\w{3},? [^\n]*\\d:\\d\\d)"};
    char start[512], end[4];

    if (!read_before(saved, MIN(blob_size(saved), sizeof start - 1), start, sizeof start, error)
        || !read_before(sent, shape.size, end, sizeof end, error))
        return false;
    *plain = !shape.malformed && !text_has_pattern(start, &prose)
        && has_fields_of_mail(entity, g_str_has_suffix(end, "\n\n") || g_str_has_suffix(end, "\n\r\n"));
    return true;
}

bool cli_detect_mail(Blob *saved, SmimeEntity **message, GError **error)
{
    g_autoptr(Blob) sent = smime_saved_as_sent(saved, error);
    g_autoptr(GError) cause = NULL;
    SmimeHeaderShape shape;
    bool plain;

    if (!sent)
        return false;

    g_autoptr(SmimeEntity) entity = smime_header_read(sent, &shape, &cause);
    if (!entity)
        return !error_is(cause, ERROR_SYSTEM) || fail_with(error, &cause);
    if (!is_plain(saved, sent, entity, shape, &plain, error))
        return false;
    if (plain)
        return (*message = cli_parse_message(sent, error)) != NULL;
    if (count(entity, &heading) > 0)
        warning_report("the input is not clearly a mail message, so all of it is protected, including its "
                       "first lines; to count as a message, it needs %s",
                       count(entity, &version) > 0
                           ? "only mail header fields in its header, and an empty line after them"
                           : "\"MIME-Version: 1.0\" in its header, and an empty line after that");
    return true;
}
