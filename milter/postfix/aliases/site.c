#include "milter/postfix/aliases/site.h"

#include "base/address.h"
#include "base/text.h"
#include "config/config.h"
#include "milter/people/table_text.h"

#include <string.h>
#include <sys/stat.h>

static void table_free(void *data)
{
    PostfixAliasTable *table = data;

    g_clear_pointer(&table->entries, g_ptr_array_unref);
    g_free(table);
}

static void read_table(PostfixAliasTable *table)
{
    const char *file = config_table_file(table->name);
    g_autoptr(GError) error = NULL;

    table->why_unread = "it is not a text file in the format of virtual(5) or aliases(5)";
    if (!file || !g_path_is_absolute(file))
        return;
    table->path = text_intern(file);

    g_autoptr(GBytes) content = milter_table_text_read(file, &error);
    table->entries = content ? milter_aliases_parse(file, content, NULL, &error) : NULL;
    table->why_unread = error ? text_intern(error->message) : NULL;
    table->has_other_format = table->entries && table->entries->len > 0
        && ((const MilterAlias *)table->entries->pdata[0])->is_local_alias != table->is_local;
    if (table->has_other_format) {
        g_clear_pointer(&table->entries, g_ptr_array_unref);
        table->why_unread = table->is_local ? "it has no colon after each name, as aliases(5) has"
                                            : "it has a colon after each name, unlike virtual(5)";
    }
}

static void add_tables(PostfixSite *site, const char *parameter, bool is_local)
{
    g_autoptr(GPtrArray) names = postfix_get_list(site->settings, NULL, parameter);

    for (unsigned i = 0; i < names->len; i++) {
        /* This is in Postfix's default, also on the many machines without NIS. */
        if (g_str_equal(names->pdata[i], "nis:mail.aliases"))
            continue;

        PostfixAliasTable *table = g_new(PostfixAliasTable, 1);
        *table = (PostfixAliasTable){parameter, is_local, names->pdata[i]};
        read_table(table);
        g_ptr_array_add(site->tables, table);
    }
}

static void add_words(char *line, G_GNUC_UNUSED unsigned number, void *words)
{
    g_ptr_array_extend_and_steal(words, postfix_split(line));
}

/* The words of a parameter. A word that starts with a slash is a file with more words. */
static GPtrArray *words_of(const PostfixSettings *settings, const char *parameter)
{
    g_autoptr(GPtrArray) items = postfix_get_list(settings, NULL, parameter);
    GPtrArray *words = g_ptr_array_new();

    for (unsigned i = 0; i < items->len; i++) {
        char *item = items->pdata[i];
        g_autoptr(GBytes) text = *item == '/' ? milter_table_text_read(item, NULL) : NULL;

        if (text)
            milter_table_text_lines(g_bytes_get_data(text, NULL), add_words, words);
        else if (*item != '/')
            g_ptr_array_add(words, item);
    }
    return words;
}

/* The domains in which mail for the local domains can end, after virtual_alias_maps. */
static GHashTable *find_reached(const PostfixSite *site, char *const *domains)
{
    GHashTable *reached = g_hash_table_new(g_str_hash, g_str_equal);

    for (; *domains; domains++)
        g_hash_table_add(reached, *domains);
    for (unsigned i = 0; i < site->tables->len; i++) {
        const PostfixAliasTable *table = site->tables->pdata[i];

        for (unsigned k = 0; !table->is_local && table->entries && k < table->entries->len; k++)
            for (char **target = ((const MilterAlias *)table->entries->pdata[k])->targets; *target; target++)
                g_hash_table_add(reached,
                                 (char *)(strchr(*target, '@') ? address_domain(*target) : site->origin));
    }
    return reached;
}

static bool is_plain_domain(const char *domain)
{
    static TextPattern plain = {"^[a-z0-9]([a-z0-9-]*[a-z0-9])?(\\.[a-z0-9]([a-z0-9-]*[a-z0-9])?)*$"};

    return text_has_pattern(domain, &plain);
}

static void add_destination(PostfixSite *site, const char *name)
{
    g_autofree char *domain = address_normalize_domain(name);

    if (is_plain_domain(domain) && !postfix_site_is_destination(site, domain))
        g_ptr_array_add(site->destinations, (char *)text_intern(domain));
}

static bool delivers_with_local(const PostfixSettings *settings)
{
    const char *route = postfix_get(settings, NULL, "local_transport");
    g_autofree char *name = g_strndup(route, strcspn(route, ":"));
    const PostfixService *transport = postfix_find(settings, name, "unix");

    return transport && g_str_equal(transport->command, "local");
}

static void find_destinations(PostfixSite *site, char *const *domains)
{
    g_autoptr(GPtrArray) words = words_of(site->settings, "mydestination"), tables = g_ptr_array_new();
    g_autoptr(GHashTable) reached = find_reached(site, domains);
    g_autoptr(GList) sorted = g_list_sort(g_hash_table_get_keys(reached), (GCompareFunc)strcmp);

    for (unsigned i = 0; i < words->len; i++) {
        if (strchr(words->pdata[i], ':'))
            g_ptr_array_add(tables, words->pdata[i]);
        else
            add_destination(site, words->pdata[i]);
    }

    g_autoptr(PostfixLookup) lookup = postfix_lookup_new(tables);
    if (postfix_lookup_key(lookup, site->origin))
        add_destination(site, site->origin);
    for (const GList *domain = sorted; domain; domain = domain->next) {
        if (postfix_lookup_key(lookup, domain->data))
            add_destination(site, domain->data);
        site->uses_alias_maps |= postfix_site_is_destination(site, domain->data);
    }
    site->uses_alias_maps &= delivers_with_local(site->settings);
}

PostfixSite *postfix_site_new(const PostfixSettings *settings, char *const *domains)
{
    PostfixSite *site = g_new(PostfixSite, 1);
    g_autoptr(GPtrArray) origins = words_of(settings, "myorigin");
    g_autofree char *origin = address_normalize_domain(origins->len > 0 ? origins->pdata[0] : "");

    *site = (PostfixSite){settings, g_ptr_array_new_with_free_func(table_free),
                          text_intern(is_plain_domain(origin) ? origin : ""), g_ptr_array_new()};
    add_tables(site, "virtual_alias_maps", false);
    add_tables(site, "alias_maps", true);
    find_destinations(site, domains);
    return site;
}

void postfix_site_free(PostfixSite *site)
{
    g_ptr_array_unref(site->destinations);
    g_ptr_array_unref(site->tables);
    g_free(site);
}

bool postfix_site_is_destination(const PostfixSite *site, const char *domain)
{
    return g_ptr_array_find_with_equal_func(site->destinations, domain, g_str_equal, NULL);
}

bool postfix_site_uses(const PostfixSite *site, const PostfixAliasTable *table)
{
    return !table->is_local || site->uses_alias_maps;
}

const char *postfix_site_mydestination(const PostfixSite *site)
{
    return site->destinations->len > 0 ? postfix_policy_list(site->destinations) : "none";
}

void postfix_site_add_file(GPtrArray *files, const PostfixAliasTable *table)
{
    /* Without its type, the policy would take a text file NAME.db for the index of NAME. */
    const char *name = g_str_has_suffix(table->path, "db") ? table->name : table->path;

    if (!g_ptr_array_find(files, name, NULL))
        g_ptr_array_add(files, (char *)name);
}

bool postfix_is_same_file(const char *one, const char *other)
{
    struct stat first, second;

    return stat(one, &first) == 0 && stat(other, &second) == 0 && first.st_dev == second.st_dev
        && first.st_ino == second.st_ino;
}

const char *postfix_policy_list(const GPtrArray *items)
{
    g_autoptr(GString) list = g_string_new(NULL);

    for (unsigned i = 0; i < items->len; i++) {
        const char *item = items->pdata[i], *quote = strpbrk(item, ",#;") ? "\"" : "";

        g_string_append_printf(list, "%s%s%s%s", i > 0 ? ", " : "", quote, item, quote);
    }
    return items->len > 0 ? text_intern(list->str) : NULL;
}
