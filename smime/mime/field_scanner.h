/* Finds the comments and quoted strings in the value of a header field (RFC 5322 3.2). The scanner reads one
 * character at a time, says what role the character has, and never goes back. */
#pragma once

#include <glib.h>
#include <stdbool.h>

/* {0} gives the rules of RFC 5322. The other settings are for callers that must read a field as some mail
 * program does, or that must allow for several programs at once. */
typedef struct {
    bool ignores_quotes;   /* a quotation mark is an ordinary character */
    bool ignores_comments; /* parentheses are ordinary characters */
    bool ignores_nesting;  /* "(" is an ordinary character inside a comment */
    bool escapes_outside;  /* a backslash also escapes outside comments and quoted strings */
    const char *escapable; /* the only characters that a backslash escapes; NULL means all */
} SmimeScannerRules;

typedef enum {
    SMIME_CHAR_OUTSIDE, /* not in a comment or quoted string. Also a ")" that closes nothing */
    SMIME_CHAR_IN_QUOTES,
    SMIME_CHAR_IN_COMMENT,
    SMIME_CHAR_QUOTATION_MARK, /* starts or ends a quoted string */
    SMIME_CHAR_COMMENT_START,  /* also of a nested comment */
    SMIME_CHAR_COMMENT_END,
} SmimeCharRole;

/* Start with {text} or {text, rules}. A comment or quoted string that is not closed ends with the text. */
typedef struct {
    const char *rest;
    SmimeScannerRules rules;

    /* The result of smime_scanner_next(). */
    const char *at; /* the character; if it is escaped, the backslash before it has been skipped */
    SmimeCharRole role;
    unsigned depth; /* how many comments are open after the character */
    bool quoted;    /* whether a quoted string is open after the character */
} SmimeScanner;

/* Reads the next character. False at the end of the text. */
bool smime_scanner_next(SmimeScanner *scanner);

/* `start` points to the first character of a comment or quoted string. Returns the position after its last
 * character, or NULL if it is not closed. `rules` may be NULL. If `inside` is not NULL, the enclosed text is
 * appended to it, without the backslashes that escape. */
const char *smime_scanner_read_enclosed(const char *start, const SmimeScannerRules *rules, GString *inside);
