/* The policy file's lines, before any key has a meaning: sections, `key = value`, comments, quotes, lists. */
#pragma once

#include "base/error.h"

/* `[kind name]` or `key = value`, in valid UTF-8. */
typedef struct {
    unsigned line;
    bool is_section;
    char *word;    /* the kind or the key, in lower case */
    char *value;   /* the name or the value, with its quotes; may be empty */
    char *comment; /* what followed the value, from its # or ; on; may be empty */
} ConfigEntry;

/* Of ConfigEntry. Errors start with FILE:LINE. */
GPtrArray *config_syntax_read(const char *path, GError **error);
/* The trimmed items between commas that stand outside quotes, without the empty ones. */
GStrv config_syntax_split(const char *value);
/* Points after the quoted text that starts at `text`: at `text` if none does, and NULL if it never ends. */
const char *config_syntax_skip_quoted(const char *text);
/* Without the quotes, if a pair of them encloses all of it. */
char *config_syntax_unquote(const char *value);
/* Puts FILE:LINE before the message of an error that is set, and makes it printable. Always false. */
bool config_syntax_prefix_location(GError **error, const char *path, unsigned line);
