/* Looks keys up in a list of Postfix tables, much as Postfix does. It is a good guess for a check, and no
 * more: it ignores the "if" lines and the negated patterns of a regexp table, and leaves $1 in a result as it
 * is. */
#pragma once

#include "base/error.h"

typedef struct {
    const char *key, *result; /* interned */
    const char *table;
    bool is_pattern; /* the key stands for addresses that we cannot list */
    GRegex *regex;   /* for a pattern that we can use */
} PostfixEntry;

typedef struct {
    GPtrArray *entries;  /* of PostfixEntry, in their order */
    GPtrArray *patterns; /* those with a regex */
    GHashTable *by_key;  /* the others, by their key in lower case */
    const char *unread;  /* the first table that cannot be read, or NULL */
    const char *why_unread;
} PostfixLookup;

/* `tables` has interned texts of the form TYPE:NAME. */
PostfixLookup *postfix_lookup_new(const GPtrArray *tables);
void postfix_lookup_free(PostfixLookup *lookup);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PostfixLookup, postfix_lookup_free)

/* These return NULL if nothing matches. This one tries the address, its local part, and @DOMAIN. */
const PostfixEntry *postfix_lookup_address(const PostfixLookup *lookup, const char *address);
/* As transport(5): the address, its domain, each .PARENT of that, and "*". */
const PostfixEntry *postfix_lookup_transport(const PostfixLookup *lookup, const char *address);
/* The key alone. */
const PostfixEntry *postfix_lookup_key(const PostfixLookup *lookup, const char *key);
