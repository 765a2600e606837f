#include "smime/mime/field_scanner.h"

#include <string.h>

static bool is_enclosed(const SmimeScanner *scanner)
{
    return scanner->quoted || scanner->depth > 0;
}

/* A backslash at the very end is an ordinary character. */
static bool starts_escape(const SmimeScanner *scanner, const char *at)
{
    const SmimeScannerRules *rules = &scanner->rules;

    return at[0] == '\\' && at[1] && (is_enclosed(scanner) || rules->escapes_outside)
        && (!rules->escapable || strchr(rules->escapable, at[1]));
}

static SmimeCharRole ordinary_role(const SmimeScanner *scanner)
{
    if (scanner->quoted)
        return SMIME_CHAR_IN_QUOTES;
    return scanner->depth > 0 ? SMIME_CHAR_IN_COMMENT : SMIME_CHAR_OUTSIDE;
}

/* Opens or closes what `c` opens or closes. */
static SmimeCharRole read_unescaped(SmimeScanner *scanner, char c)
{
    const SmimeScannerRules *rules = &scanner->rules;

    if (c == '"' && scanner->depth == 0 && !rules->ignores_quotes) {
        scanner->quoted = !scanner->quoted;
        return SMIME_CHAR_QUOTATION_MARK;
    }
    if (c == '(' && !scanner->quoted && !rules->ignores_comments
        && (scanner->depth == 0 || !rules->ignores_nesting)) {
        scanner->depth++;
        return SMIME_CHAR_COMMENT_START;
    }
    if (c == ')' && scanner->depth > 0) {
        scanner->depth--;
        return SMIME_CHAR_COMMENT_END;
    }
    return ordinary_role(scanner);
}

bool smime_scanner_next(SmimeScanner *scanner)
{
    if (!*scanner->rest)
        return false;
    bool escaped = starts_escape(scanner, scanner->rest);

    scanner->at = scanner->rest + escaped;
    scanner->rest = scanner->at + 1;
    scanner->role = escaped ? ordinary_role(scanner) : read_unescaped(scanner, *scanner->at);
    return true;
}

const char *smime_scanner_read_enclosed(const char *start, const SmimeScannerRules *rules, GString *inside)
{
    SmimeScanner scanner = {start, rules ? *rules : (SmimeScannerRules){0}};

    while (smime_scanner_next(&scanner)) {
        if (!is_enclosed(&scanner))
            return scanner.rest;
        if (inside && scanner.at > start)
            g_string_append_c(inside, *scanner.at);
    }
    return NULL;
}
