/* Works out the keys for a new policy. It uses only the tables that sealgate can read. */
#include "milter/postfix/aliases/aliases.h"

#include "base/text.h"
#include "milter/postfix/aliases/delimiter.h"

PostfixAliasKeys postfix_aliases_propose(const PostfixSettings *settings, char *const *domains)
{
    static TextPattern plain_path = {"^[\\w/.+-]+$"};
    g_autoptr(PostfixSite) site = postfix_site_new(settings, domains);
    g_autoptr(GPtrArray) files = g_ptr_array_new();
    PostfixAliasKeys keys = {postfix_propose_delimiter(site, domains)};

    for (unsigned i = 0; i < site->tables->len; i++) {
        const PostfixAliasTable *table = site->tables->pdata[i];

        if (table->entries && postfix_site_uses(site, table) && text_has_pattern(table->path, &plain_path))
            postfix_site_add_file(files, table);
    }
    if (files->len > 0) {
        keys.aliases = postfix_policy_list(files);
        keys.myorigin = *site->origin ? site->origin : NULL;
        keys.mydestination = postfix_site_mydestination(site);
    }
    return keys;
}
