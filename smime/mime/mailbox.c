#include "smime/mime/mailbox.h"

#include "base/address.h"
#include "smime/mime/addresses.h"
#include "smime/mime/field_scanner.h"

#include <string.h>

void smime_mailbox_clear(SmimeMailbox *mailbox)
{
    g_free(mailbox->address);
    if (mailbox->shown)
        g_string_free(mailbox->shown, true);
}

bool smime_is_atom_char(char c)
{
    return (uint8_t)c > 127 || g_ascii_isalnum(c) || (c && strchr("!#$%&'*+-/=?^_`{|}~.", c));
}

/* Copies words and comments, up to an angle bracket or the end. Returns NULL if some parser may start a
 * second mailbox or miss the bracket: an MTA would then add its own domain to the words before that point. */
static const char *read_name(const char *at, GString *shown, bool *irregular)
{
    while (at && *at && *at != '<') {
        *irregular |= strchr("@[]:)\\", *at) != NULL;
        if (*at == '"' || *at == '(')
            at = smime_scanner_read_enclosed(at, NULL, shown);
        else if (strchr(",;>", *at) || (*at == '\\' && strchr("<\"(", at[1])))
            return NULL;
        else
            g_string_append_c(shown, *at++);
    }
    return at;
}

static const char *read_comments(const char *at, GString *shown)
{
    while (at && *(at += strspn(at, " \t")) == '(')
        at = smime_scanner_read_enclosed(at, NULL, g_string_append_c(shown, ' '));
    return at;
}

/* Skips local@domain, which must have no blanks or comments between its parts. Returns its end, or NULL. */
static const char *skip_address(const char *at)
{
    g_autoptr(GString) local = g_string_new(NULL);

    if (*at == '"')
        at = smime_scanner_read_enclosed(at, NULL, local);
    else
        while (smime_is_atom_char(*at))
            g_string_append_c(local, *at++);
    if (!at || *at != '@' || local->len == 0 || strpbrk(local->str, "@<>\"\\"))
        return NULL;
    const char *domain = ++at;

    if (*at == '[') {
        at += 1 + strspn(at + 1, G_CSET_DIGITS "abcdefABCDEF.:IPv");
        return *at == ']' ? at + 1 : NULL;
    }
    while (smime_is_atom_char(*at))
        at++;
    return at > domain ? at : NULL;
}

static bool is_visible(const char *address)
{
    if (!g_utf8_validate(address, -1, NULL))
        return false;
    for (const char *at = address; *at; at = g_utf8_next_char(at))
        if (*at != ' ' && !g_unichar_isgraph(g_utf8_get_char(at)))
            return false;
    return true;
}

bool smime_mailbox_read(const char *text, SmimeMailbox *mailbox)
{
    GString *shown = mailbox->shown = g_string_new(NULL);
    const char *bracket = read_name(text, shown, &mailbox->irregular);
    bool bracketed = bracket && *bracket == '<';

    mailbox->irregular &= bracketed;
    if (!bracketed)
        g_string_truncate(shown, 0);
    const char *start = read_comments(bracketed ? bracket + 1 : text, shown);
    const char *end = start ? skip_address(start) : NULL;
    const char *rest = read_comments(end, shown);

    if (rest && bracketed)
        rest = *rest == '>' ? read_comments(rest + 1, shown) : NULL;
    if (!rest || *rest || end - start > SMIME_ADDRESS_MAX)
        return false;

    g_autofree char *written = g_strndup(start, end - start);
    mailbox->address = address_normalize(written);
    /* Some clients decode an encoded word even within an address. */
    return !strstr(written, "=?") && is_visible(written);
}
