/* Finds the actions in access tables and in header and body checks that change where a message goes. */
#include "base/text.h"
#include "milter/postfix/audit_private.h"
#include "milter/postfix/tables/table.h"

#include <string.h>

enum {
    ACTIONS_MAX = 20 /* different ones with the same verb in one table; more would only repeat the finding */
};

typedef struct {
    const PostfixAudit *audit;
    GArray *actions;
    const PostfixListener *listener;
    GHashTable *tables; /* the GArray of each table that we have read */
} Search;

static void add_entry(const char *key, const char *result, void *data)
{
    static const char *const verbs[] = {"FILTER", "REDIRECT", "BCC", "HOLD", "PASS"};
    GArray *actions = data;
    size_t size = strcspn(result, " \t");

    for (size_t i = 0; i < G_N_ELEMENTS(verbs); i++) {
        const char *argument = i == 0 ? result + size + strspn(result + size, " \t") : "";
        unsigned count = 0;

        if (size != strlen(verbs[i]) || g_ascii_strncasecmp(result, verbs[i], size) != 0)
            continue;
        for (unsigned j = 0; j < actions->len; j++) {
            const PostfixAction *known = &g_array_index(actions, PostfixAction, j);

            if (known->verb == verbs[i] && (++count == ACTIONS_MAX || g_str_equal(known->argument, argument)))
                return;
        }
        g_array_append_vals(actions, &(PostfixAction){verbs[i], text_intern(argument), text_intern(key)}, 1);
    }
}

static void add_table(Search *search, const char *table)
{
    GArray *found = g_hash_table_lookup(search->tables, table);
    g_autoptr(GError) error = NULL;

    if (!found) {
        found = g_array_new(false, false, sizeof(PostfixAction));
        g_hash_table_insert(search->tables, (char *)table, found);
        if (!postfix_table_read(table, add_entry, found, &error))
            g_array_append_vals(found, &(PostfixAction){"", text_intern(error->message)}, 1);
    }
    for (unsigned i = 0; i < found->len; i++) {
        PostfixAction action = g_array_index(found, PostfixAction, i);

        action.table = table;
        action.listener = search->listener;
        g_array_append_val(search->actions, action);
    }
}

static void add_restrictions(Search *search, const char *list)
{
    g_autoptr(GPtrArray) words = postfix_get_list(search->audit->settings, search->listener->service, list);

    for (unsigned i = 0; i < words->len; i++) {
        if (text_matches("check_policy_service", words->pdata[i]))
            i++;
        else if (strchr(words->pdata[i], ':'))
            add_table(search, words->pdata[i]);
    }
}

static void add_access_tables(Search *search)
{
    g_autoptr(GPtrArray) classes =
        postfix_get_list(search->audit->settings, search->listener->service, "smtpd_restriction_classes");

    for (const char *const *list = postfix_restriction_lists; *list; list++)
        add_restrictions(search, *list);
    for (unsigned i = 0; i < classes->len; i++)
        add_restrictions(search, classes->pdata[i]);
}

/* The route table is right for what a milter adds, but not for the fields that a sender writes. A local
 * listener that skips sealgate has a finding of its own. */
static void add_checks(Search *search, const char *name)
{
    const PostfixSettings *settings = search->audit->settings;
    bool is_trusted = g_str_has_prefix(name, "milter_")
        || (search->listener->is_local && !postfix_calls_us(search->audit, search->listener));
    g_autoptr(GPtrArray) tables =
        postfix_get_list(settings, postfix_cleanup_of(search->audit, search->listener), name);

    for (unsigned i = 0; i < tables->len; i++) {
        if (!is_trusted || !strstr(tables->pdata[i], "X-Sealgate-Route"))
            add_table(search, tables->pdata[i]);
    }
}

GArray *postfix_actions_find(const PostfixAudit *audit)
{
    static const char *const checks[] = {"header_checks", "mime_header_checks", "nested_header_checks",
                                         "body_checks"};
    g_autoptr(GHashTable) tables =
        g_hash_table_new_full(g_str_hash, g_str_equal, NULL, (GDestroyNotify)g_array_unref);
    Search search = {audit, g_array_new(false, false, sizeof(PostfixAction)), .tables = tables};

    POSTFIX_EACH (listener, audit) {
        if (!postfix_is_entrance(listener) && listener->role != POSTFIX_RETURN)
            continue;
        search.listener = listener;
        if (listener->caller == listener->service)
            add_access_tables(&search);
        for (size_t i = 0;
             i < G_N_ELEMENTS(checks) && !postfix_turns_off(audit, listener, "no_header_body_checks"); i++)
            add_checks(&search, checks[i]);
        add_checks(&search, "milter_header_checks");
    }
    return search.actions;
}

const char *postfix_table_place(const char *table)
{
    const char *path = strstr(table, ":/");

    return path && !strchr(table, '{') ? path + 1 : table;
}
