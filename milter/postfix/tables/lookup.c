#include "milter/postfix/tables/lookup.h"

#include "base/text.h"
#include "milter/postfix/tables/table.h"

#include <string.h>

typedef struct {
    PostfixLookup *lookup;
    const char *table;
} Loader;

static GRegex *compile(const char *key)
{
    const char *end = *key && *key != '!' ? strrchr(key + 1, *key) : NULL;
    g_autofree char *pattern = end ? g_strndup(key + 1, end - key - 1) : NULL;

    return pattern ? g_regex_new(pattern, G_REGEX_RAW | G_REGEX_CASELESS, 0, NULL) : NULL;
}

static void add_entry(const char *key, const char *result, void *data)
{
    const Loader *loader = data;
    PostfixLookup *lookup = loader->lookup;
    PostfixEntry *entry = g_new(PostfixEntry, 1);
    g_autofree char *lower = g_ascii_strdown(key, -1);
    bool is_static = g_str_has_prefix(loader->table, "static:");

    *entry = (PostfixEntry){text_intern(key), text_intern(result), loader->table,
                            is_static || strstr(loader->table, "regexp:") || strstr(loader->table, "pcre:")};
    g_ptr_array_add(lookup->entries, entry);
    if (entry->is_pattern)
        entry->regex = compile(is_static ? "/^/" : key);
    if (entry->regex)
        g_ptr_array_add(lookup->patterns, entry);
    else if (!entry->is_pattern && !g_hash_table_contains(lookup->by_key, lower))
        g_hash_table_insert(lookup->by_key, g_steal_pointer(&lower), entry);
}

static void free_entry(void *data)
{
    PostfixEntry *entry = data;

    g_clear_pointer(&entry->regex, g_regex_unref);
    g_free(entry);
}

PostfixLookup *postfix_lookup_new(const GPtrArray *tables)
{
    PostfixLookup *lookup = g_new(PostfixLookup, 1);

    *lookup = (PostfixLookup){g_ptr_array_new_with_free_func(free_entry), g_ptr_array_new(),
                              g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL)};
    for (unsigned i = 0; i < tables->len; i++) {
        g_autoptr(GError) error = NULL;

        if (!postfix_table_read(tables->pdata[i], add_entry, &(Loader){lookup, tables->pdata[i]}, &error)
            && !lookup->unread) {
            lookup->unread = tables->pdata[i];
            lookup->why_unread = text_intern(error->message);
        }
    }
    return lookup;
}

void postfix_lookup_free(PostfixLookup *lookup)
{
    g_hash_table_unref(lookup->by_key);
    g_ptr_array_unref(lookup->patterns);
    g_ptr_array_unref(lookup->entries);
    g_free(lookup);
}

/* Postfix gives only the whole key to a table of patterns. */
static const PostfixEntry *find_part(const PostfixLookup *lookup, const char *part, gssize size)
{
    g_autofree char *lower = g_ascii_strdown(part, size);

    return g_hash_table_lookup(lookup->by_key, lower);
}

const PostfixEntry *postfix_lookup_key(const PostfixLookup *lookup, const char *key)
{
    const PostfixEntry *found = find_part(lookup, key, -1);

    for (unsigned i = 0; !found && i < lookup->patterns->len; i++) {
        const PostfixEntry *entry = lookup->patterns->pdata[i];

        if (g_regex_match(entry->regex, key, 0, NULL))
            found = entry;
    }
    return found;
}

const PostfixEntry *postfix_lookup_address(const PostfixLookup *lookup, const char *address)
{
    const PostfixEntry *found = postfix_lookup_key(lookup, address);
    const char *at = strrchr(address, '@');

    if (!found && at)
        found = find_part(lookup, address, at - address);
    return found || !at ? found : find_part(lookup, at, -1);
}

const PostfixEntry *postfix_lookup_transport(const PostfixLookup *lookup, const char *address)
{
    const PostfixEntry *found = postfix_lookup_key(lookup, address);
    const char *at = strrchr(address, '@');

    for (const char *part = at ? at + 1 : NULL; !found && part && *part; part = strchr(part + 1, '.'))
        found = find_part(lookup, part, -1);
    return found ? found : find_part(lookup, "*", -1);
}
