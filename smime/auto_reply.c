#include "smime/auto_reply.h"

#include "base/text.h"
#include "smime/mime/field_value.h"

typedef struct {
    const char *field, *glob;
} Mark;

static const Mark reply_marks[] = {
    {"Auto-Submitted", "auto-replied*"},     /* RFC 3834 5 */
    {"Auto-Submitted", "auto-generated*"},   /* Exchange 2013 and later */
    {"X-MS-Exchange-Inbox-Rules-Loop", "*"}, /* Exchange, also without Auto-Submitted */
    {"X-Auto-Response-Suppress", "all"},     /* the same */
    {"X-Autoreply", "yes"},
    {"Precedence", "auto?reply"},
    {NULL},
};

/* For reports that do not have the form of RFC 6522. */
static const Mark report_marks[] = {
    {"X-Failed-Recipients", "*"}, /* Exim */
    {"X-MS-Exchange-Message-Is-Ndr", "*"},
    {NULL},
};

static bool has_mark(const SmimeEntity *message, const Mark *marks)
{
    for (; marks->field; marks++) {
        const char *raw = smime_entity_get(message, marks->field);
        g_autofree char *value = raw ? smime_value_unfold(raw) : NULL;

        if (value && text_matches(marks->glob, value))
            return true;
    }
    return false;
}

static bool is_report(const SmimeEntity *message, const char *author)
{
    g_autoptr(GMimeContentType) type = smime_entity_type(message);

    return g_mime_content_type_is_type(type, "multipart", "report") || has_mark(message, report_marks)
        || (author
            && (g_str_has_prefix(author, "mailer-daemon@") || g_str_has_prefix(author, "postmaster@")));
}

bool smime_is_auto_reply(const SmimeEntity *message, const char *author)
{
    return has_mark(message, reply_marks) && !is_report(message, author);
}
