#include "smime/mime/addresses.h"

#include "base/address.h"
#include "smime/mime/field_scanner.h"
#include "smime/mime/field_value.h"
#include "smime/mime/header.h"

#include <string.h>

enum {
    LISTS_MAX = SMIME_HEADER_SIZE_MAX /* bytes in the fields of one name */
};

/* The words since the last bracket or separator, without blanks and comments. */
typedef struct {
    GString *text;
    bool after_gap;
    bool is_phrase; /* two of the words have neither a dot nor an @ between them */
    bool has_at;
} Words;

typedef struct {
    const char *text;
    GArray *unclosed; /* the offsets of the "(" that have no ")", in order */
    unsigned passed;  /* how many of those offsets the parser has passed */
    bool allow_no_domain;
    GPtrArray *found;

    /* The mailbox that is being read. */
    Words words;
    bool in_brackets;
    char *bracketed;          /* the address in angle brackets */
    unsigned bracketed_count; /* how many addresses in angle brackets have a domain */
} Parser;

/* Finds each "(" that has no ")". It takes one pass, because a search for the end of each comment would take
 * quadratic time. Quotes are ignored, because only the parser knows which of them are closed. */
static GArray *find_unclosed(const char *text)
{
    GArray *open = g_array_new(false, false, sizeof(unsigned));
    SmimeScanner scanner = {text, {.ignores_quotes = true, .escapes_outside = true}};

    while (smime_scanner_next(&scanner)) {
        unsigned offset = scanner.at - text;

        if (scanner.role == SMIME_CHAR_COMMENT_START)
            g_array_append_val(open, offset);
        else if (scanner.role == SMIME_CHAR_COMMENT_END)
            g_array_set_size(open, scanner.depth);
    }
    return open;
}

static bool is_unclosed(Parser *parser, const char *at)
{
    const GArray *open = parser->unclosed;

    while (parser->passed < open->len && parser->text + g_array_index(open, unsigned, parser->passed) < at)
        parser->passed++;
    return parser->passed < open->len && parser->text + g_array_index(open, unsigned, parser->passed) == at;
}

/* Some programs leave commas and the like in an encoded word. Returns its end, or NULL. */
static const char *skip_encoded_word(const char *at)
{
    if (at[1] != '?')
        return NULL;
    at += 2;
    for (unsigned marks = 0; marks < 3; marks++) {
        at += strcspn(at, "? \t");
        if (*at++ != '?')
            return NULL;
    }
    return *at == '=' ? at + 1 : NULL;
}

static const char *skip_literal(const char *at)
{
    at += 1 + strcspn(at + 1, "[]<>(),;\\\" \t");
    return *at == ']' ? at + 1 : NULL;
}

/* Returns the end of the token at `at`. Separators inside a token have no special meaning. A quotation mark
 * that is not closed is an ordinary character. */
static const char *skip_token(const Words *words, const char *at)
{
    const char *end = NULL;

    if (*at == '"')
        end = smime_scanner_read_enclosed(at, NULL, NULL);
    else if (*at == '=')
        end = skip_encoded_word(at);
    else if (*at == '[' && words->has_at && words->text->str[words->text->len - 1] == '@')
        end = skip_literal(at);
    else if (*at == '\\' && at[1] && strchr("\\\"()", at[1]))
        end = at + 2;
    return end ? end : at + 1;
}

static void words_add(Words *words, const char *start, const char *end)
{
    const GString *text = words->text;

    words->is_phrase |=
        words->after_gap && text->len > 0 && !strchr(".@", text->str[text->len - 1]) && !strchr(".@", *start);
    /* A special character that is not a part of a longer token. */
    words->is_phrase |= strchr("\"()[]>\\", *start) && (end == start + 1 || *start == '\\');
    words->has_at |= *start == '@';
    words->after_gap = false;
    g_string_append_len(words->text, start, end - start);
}

static void words_drop(Words *words)
{
    *words = (Words){g_string_truncate(words->text, 0)};
}

/* Some programs decode an encoded word even within an address. */
static char *words_address(const Words *words, bool allow_no_domain)
{
    const GString *text = words->text;

    if (words->is_phrase || text->len == 0 || text->len > SMIME_ADDRESS_MAX
        || !(words->has_at || allow_no_domain) || strstr(text->str, "=?"))
        return NULL;
    return address_normalize(text->str);
}

static void close_brackets(Parser *parser)
{
    parser->bracketed_count += parser->words.has_at;
    if (parser->words.has_at || parser->bracketed_count == 0) {
        g_free(parser->bracketed);
        parser->bracketed = words_address(&parser->words, parser->allow_no_domain);
    }
    parser->in_brackets = false;
    words_drop(&parser->words);
}

static void end_mailbox(Parser *parser)
{
    if (parser->in_brackets)
        close_brackets(parser);

    g_autofree char *address = g_steal_pointer(&parser->bracketed);
    if (!address && parser->bracketed_count == 0)
        address = words_address(&parser->words, parser->allow_no_domain);
    if (address && *address && parser->bracketed_count <= 1)
        g_ptr_array_add(parser->found, g_steal_pointer(&address));
    parser->bracketed_count = 0;
    words_drop(&parser->words);
}

/* In a name, a "(" that is not closed is an ordinary character. After an address, it hides the rest of the
 * field. */
static const char *read_comment(Parser *parser, const char *at)
{
    if (!is_unclosed(parser, at)) {
        parser->words.after_gap = true;
        return smime_scanner_read_enclosed(at, NULL, NULL);
    }
    if (parser->bracketed_count > 0 || (parser->words.has_at && !parser->words.is_phrase))
        return NULL;
    words_add(&parser->words, at, at + 1);
    return at + 1;
}

/* Returns the start of the next token, or NULL if the rest of the field is to be ignored. */
static const char *read_token(Parser *parser, const char *at)
{
    Words *words = &parser->words;
    bool in_route = parser->in_brackets && words->text->str[0] == '@'; /* RFC 5322 4.4 */

    if (*at == '(')
        return read_comment(parser, at);
    if (*at == ' ' || *at == '\t') {
        words->after_gap = true;
    } else if (*at == '<' || *at == ':') {
        parser->in_brackets |= *at == '<';
        words_drop(words);
    } else if (*at == '>' && parser->in_brackets) {
        close_brackets(parser);
    } else if (*at == ';' || (*at == ',' && !in_route)) {
        end_mailbox(parser);
    } else {
        const char *end = skip_token(words, at);

        words_add(words, at, end);
        return end;
    }
    return at + 1;
}

void smime_addresses_parse(const char *value, bool allow_no_domain, GPtrArray *found)
{
    g_autofree char *text = smime_value_unfold(value);
    g_autoptr(GArray) unclosed = find_unclosed(text);
    g_autoptr(GString) words = g_string_new(NULL);
    Parser parser = {text, unclosed, .allow_no_domain = allow_no_domain, .found = found, .words = {words}};

    for (const char *at = text; at && *at;)
        at = read_token(&parser, at);
    end_mailbox(&parser);
}

GStrv smime_addresses_of(const SmimeEntity *entity, const char *name)
{
    g_autoptr(GPtrArray) values = smime_entity_values(entity, name);
    GPtrArray *found = g_ptr_array_new();
    size_t room = LISTS_MAX;

    for (unsigned i = 0; i < values->len; i++) {
        size_t size = strlen(values->pdata[i]);

        if (size > room)
            continue;
        room -= size;
        smime_addresses_parse(values->pdata[i], false, found);
    }
    g_ptr_array_add(found, NULL);
    return (GStrv)g_ptr_array_free(found, false);
}
