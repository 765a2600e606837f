/* Splits the policy file into entries. It knows the syntax (sections, `key = value`, comments, quotes and
 * lists), but not what any key means. */
#pragma once

#include "base/error.h"

/* One `[type name]` or `key = value`, in valid UTF-8. */
typedef struct {
    unsigned line;
    bool is_section;
    char *word;    /* the section's type or the key, in lower case */
    char *value;   /* the section's name or the value, with its quotes; may be empty */
    char *comment; /* the comment after the value, with its # or ; (may be empty) */
} ConfigEntry;

/* Returns an array of ConfigEntry. Errors start with FILE:LINE. */
GPtrArray *config_syntax_read(const char *path, GError **error);
/* Splits a list at the commas that are outside quotes. Items are trimmed, and empty items are dropped. */
GStrv config_syntax_split(const char *value);
/* If `text` starts with a quotation mark, returns the position after the closing mark, or NULL if there is no
 * closing mark. Otherwise returns `text`. */
const char *config_syntax_skip_quoted(const char *text);
/* A copy of `value`. If one pair of quotes encloses the whole value, the copy does not have them. */
char *config_syntax_unquote(const char *value);
/* Puts FILE:LINE before the error's message, escapes unprintable characters, and hides a database password in
 * it. Always returns false. */
bool config_syntax_prefix_location(GError **error, const char *path, unsigned line);
