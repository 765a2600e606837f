/* The addresses in header fields, and the author that a signature is compared with. */
#include "smime/entity.h"

#include "base/address.h"
#include "smime/header.h"

#include <string.h>

enum {
    COLONS_MAX = 256,      /* GMime recurses into each group, without a limit */
    LISTS_MAX = 128 << 10, /* bytes in the fields of one name, which GMime's objects take eighty times */
    FROM_MAX = 4096
};

/* GMime 3.2 leaks an address that is followed by a comment without an end, so all that may be open are
 * closed. */
static InternetAddressList *parse_list(const char *value)
{
    g_autofree char *text = smime_header_unfold(value);
    unsigned colons = 0, open = 0;

    for (const char *at = text; *at; at++) {
        colons += *at == ':';
        open += *at == '(';
        open -= *at == ')' && open > 0 && at[-1] != '\\';
    }
    if (colons > COLONS_MAX)
        return NULL;

    g_autofree char *ends = g_strnfill(open, ')');
    g_autofree char *closed = g_strconcat(text, open > 0 ? " " : "", ends, NULL);
    return internet_address_list_parse(NULL, closed);
}

static void collect(InternetAddressList *list, GStrvBuilder *found)
{
    for (int i = 0; list && i < internet_address_list_length(list); i++) {
        InternetAddress *item = internet_address_list_get_address(list, i);

        if (INTERNET_ADDRESS_IS_GROUP(item)) {
            collect(internet_address_group_get_members(INTERNET_ADDRESS_GROUP(item)), found);
            continue;
        }
        g_autofree char *address =
            address_normalize(internet_address_mailbox_get_addr(INTERNET_ADDRESS_MAILBOX(item)));

        if (*address)
            g_strv_builder_add(found, address);
    }
}

GStrv smime_entity_addresses(const SmimeEntity *entity, const char *name)
{
    g_autoptr(GStrvBuilder) found = g_strv_builder_new();
    size_t room = LISTS_MAX;

    for (unsigned i = 0; i < entity->fields->len; i++) {
        const SmimeField *field = entity->fields->pdata[i];

        if (g_ascii_strcasecmp(field->name, name) != 0 || strlen(field->value) > room)
            continue;
        room -= strlen(field->value);
        InternetAddressList *list = parse_list(field->value);

        collect(list, found);
        g_clear_object(&list);
    }
    return g_strv_builder_end(found);
}

/* RFC 5322 3.2.3 and RFC 6532 3.2, with the dot. */
static bool is_atom_char(char c)
{
    return (uint8_t)c > 127 || g_ascii_isalnum(c) || (c && strchr("!#$%&'*+-/=?^_`{|}~.", c));
}

/* Copies the inside of the quoted string or comment at `at`. Returns its end; NULL if it has none. */
static const char *read_enclosed(const char *at, GString *inside)
{
    bool comment = *at++ == '(';

    for (unsigned depth = 1; *at; at++) {
        if (*at == '\\' && at[1])
            at++;
        else if (comment && *at == '(')
            depth++;
        else if (*at == (comment ? ')' : '"') && --depth == 0)
            return at + 1;
        g_string_append_c(inside, *at);
    }
    return NULL;
}

/* Copies words and comments to `shown`, up to an angle bracket or the end. NULL at a list or group. */
static const char *read_name(const char *at, GString *shown, bool *bare_at)
{
    while (at && *at && *at != '<') {
        *bare_at |= *at == '@';
        if (*at == '"' || *at == '(')
            at = read_enclosed(at, shown);
        else if (strchr(",:;>)\\", *at))
            return NULL;
        else
            g_string_append_c(shown, *at++);
    }
    return at;
}

static const char *read_comments(const char *at, GString *shown)
{
    while (at && *(at += strspn(at, " \t")) == '(')
        at = read_enclosed(at, g_string_append_c(shown, ' '));
    return at;
}

/* local@domain with nothing in between; returns its end, or NULL. */
static const char *skip_address(const char *at)
{
    g_autoptr(GString) local = g_string_new(NULL);

    if (*at == '"')
        at = read_enclosed(at, local);
    else
        while (is_atom_char(*at))
            g_string_append_c(local, *at++);
    if (!at || *at != '@' || local->len == 0 || strpbrk(local->str, "@<>\"\\"))
        return NULL;
    const char *domain = ++at;

    if (*at == '[') {
        at += 1 + strspn(at + 1, G_CSET_DIGITS "abcdefABCDEF.:IPv");
        return *at == ']' ? at + 1 : NULL;
    }
    while (is_atom_char(*at))
        at++;
    return at > domain ? at : NULL;
}

/* The address of exactly one mailbox (RFC 5322 3.4) as written; all its other text goes to `shown`. *bare_at
 * says that the name has an @ outside quotes and comments. */
static char *read_mailbox(const char *text, GString *shown, bool *bare_at)
{
    g_autoptr(GString) name = g_string_new(NULL);
    const char *bracket = read_name(text, name, bare_at);
    bool bracketed = bracket && *bracket == '<';

    *bare_at &= bracketed;
    if (bracketed)
        g_string_append(shown, name->str);
    const char *start = read_comments(bracketed ? bracket + 1 : text, shown);
    const char *end = start ? skip_address(start) : NULL;
    const char *rest = read_comments(end, shown);

    if (rest && bracketed)
        rest = *rest == '>' ? read_comments(rest + 1, shown) : NULL;
    return rest && !*rest ? g_strndup(start, end - start) : NULL;
}

/* The text as the eye takes it: decoded, with wide forms narrowed and invisible characters left out. */
static char *as_seen(const char *text)
{
    g_autofree char *valid = smime_header_decode(text);
    g_autofree char *narrow = g_utf8_normalize(valid, -1, G_NORMALIZE_NFKC);
    GString *seen = g_string_new(NULL);

    for (const char *at = narrow; *at; at = g_utf8_next_char(at))
        if (!g_unichar_iszerowidth(g_utf8_get_char(at))
            && g_unichar_type(g_utf8_get_char(at)) != G_UNICODE_FORMAT)
            g_string_append_unichar(seen, g_utf8_get_char(at));
    return g_string_free(seen, FALSE);
}

/* A name that is nothing but an address looks like the address itself, and some parsers take one with a bare
 * @ for it. An address among other quoted words is ordinary text, as scanners and mailing lists write it. */
static bool name_misleads(const char *shown, bool bare_at, const char *address)
{
    g_autofree char *seen = as_seen(shown);
    g_auto(GStrv) words = g_strsplit_set(seen, " \t\r\n<>(),;\"", -1);
    unsigned others = 0, plain_words = 0;

    for (char **word = words; *word; word++) {
        char *start = *word + strspn(*word, "'");
        const char *at = strchr(start, '@');

        if (!at || at == start || !at[1]) {
            plain_words += *start != '\0';
            continue;
        }
        if (g_str_has_suffix(start, "'"))
            start[strlen(start) - 1] = '\0';
        g_autofree char *other = address_normalize(start);

        others += !g_str_equal(other, address) && (bare_at || strchr(at, '.'));
    }
    return others > 0 && (bare_at || plain_words == 0);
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

/* GMime guesses at what was meant, as clients do, each in its own way. So the field must also fit a strict
 * grammar, and both readings must agree. */
char *smime_entity_author(const SmimeEntity *entity)
{
    const char *value = smime_entity_get(entity, "From");

    if (smime_entity_count(entity, "From") != 1 || strlen(value) > FROM_MAX
        || smime_header_has_bare_cr(entity))
        return NULL;
    g_autofree char *text = smime_header_unfold(value);
    g_autoptr(GString) shown = g_string_new(NULL);
    bool bare_at = false;
    g_autofree char *written = read_mailbox(text, shown, &bare_at);

    /* Some clients decode an encoded word even within an address. */
    if (!written || strstr(written, "=?") || !is_visible(written))
        return NULL;
    g_autofree char *address = address_normalize(written);
    g_auto(GStrv) guessed = smime_entity_addresses(entity, "From");

    if (name_misleads(shown->str, bare_at, address) || g_strv_length(guessed) != 1
        || !g_str_equal(guessed[0], address))
        return NULL;
    return g_steal_pointer(&address);
}
