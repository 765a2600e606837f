#include "milter/postfix/audit_private.h"

#include "base/address.h"
#include "milter/postfix/tables/lookup.h"

#include <stdlib.h>
#include <string.h>

enum {
    SMALLER_THAN_ANY_MAIL = 100
};

/* A delivery report quotes the whole message, unless the message is larger than bounce_size_limit. */
static void check_bounces(PostfixAudit *audit)
{
    for (unsigned i = 0; i < audit->settings->services->len; i++) {
        PostfixService *service = audit->settings->services->pdata[i];
        unsigned long limit = strtoul(postfix_get(audit->settings, service, "bounce_size_limit"), NULL, 10);

        if (g_str_equal(service->command, "bounce") && (limit == 0 || limit > SMALLER_THAN_ANY_MAIL)) {
            postfix_problem(audit,
                            "with bounce_size_limit = %lu, delivery reports quote the text of mail that had "
                            "to be encrypted, and no milter sees these reports",
                            limit);
            postfix_fix_source(audit, service, "bounce_size_limit", "1");
        }
    }
}

static bool has_domain(const PostfixAudit *audit, const char *list, const char *domain)
{
    g_autoptr(GPtrArray) items = postfix_get_list(audit->settings, NULL, list);

    for (unsigned i = 0; i < items->len; i++)
        if (!strpbrk(items->pdata[i], ":/"))
            items->pdata[i] = (char *)postfix_text("inline:{%s=yes}", (char *)items->pdata[i]);

    g_autoptr(PostfixLookup) domains = postfix_lookup_new(items);
    return postfix_lookup_key(domains, domain) != NULL;
}

static bool has_recipient(const PostfixAudit *audit, const char *maps, const char *address)
{
    g_autoptr(GPtrArray) tables = postfix_get_list(audit->settings, NULL, maps);
    g_autoptr(PostfixLookup) lookup = postfix_lookup_new(tables);

    return postfix_lookup_address(lookup, address) != NULL;
}

/* Postfix refuses an unknown recipient of its own domains at RCPT, before sealgate sees the message. */
static void check_reprocess_address(PostfixAudit *audit)
{
    static const char *const classes[][2] = {{"mydestination", "local_recipient_maps"},
                                             {"virtual_alias_domains", NULL},
                                             {"virtual_mailbox_domains", "virtual_mailbox_maps"},
                                             {"relay_domains", "relay_recipient_maps"}};
    const char *address = audit->config->reprocess_address;

    if (!address || has_recipient(audit, "virtual_alias_maps", address))
        return;
    for (size_t i = 0; i < G_N_ELEMENTS(classes); i++) {
        const char *maps = classes[i][1],
                   *old = postfix_get_written(audit->settings, NULL, "virtual_alias_maps");

        if (!has_domain(audit, classes[i][0], address_domain(address)))
            continue;
        if (maps && (!*postfix_get(audit->settings, NULL, maps) || has_recipient(audit, maps, address)))
            return;
        postfix_warning(
            audit, "%s is reprocess_address, but Postfix seems not to know it, and then refuses mail for it",
            address);
        postfix_fix(
            audit, NULL, "virtual_alias_maps",
            postfix_text("%s%sinline:{%s=postmaster}", old, *old ? ", " : "", postfix_escape(address)));
        return;
    }
}

static GPtrArray *run(PostfixSettings *settings, const Config *config, bool is_running)
{
    g_autoptr(GPtrArray) listeners = g_ptr_array_new_null_terminated(8, g_free, true);
    PostfixAudit audit = {settings,
                          config,
                          config->socket,
                          config->gate,
                          is_running,
                          .listeners = listeners,
                          .findings = finding_array_new()};

    postfix_listeners_find(&audit);
    postfix_check_socket(&audit);
    postfix_check_gate(&audit);
    postfix_check_reinject(&audit);
    postfix_check_originating(&audit);
    postfix_check_milter_calls(&audit);
    postfix_check_milter_maps(&audit);
    postfix_check_content_filters(&audit);
    postfix_check_milter_order(&audit);
    audit.actions = postfix_actions_find(&audit);
    postfix_check_routes(&audit);
    postfix_check_generic_maps(&audit);
    postfix_check_copy_filters(&audit);
    postfix_check_fallback(&audit);
    postfix_check_size_limit(&audit);
    check_bounces(&audit);
    check_reprocess_address(&audit);
    postfix_check_gate_routing(&audit);
    postfix_check_exposure(&audit);
    g_array_unref(audit.actions);
    return audit.findings;
}

GPtrArray *postfix_audit(PostfixSettings *settings, const Config *config)
{
    GPtrArray *findings = run(settings, config, true);

    for (unsigned i = 0; i < findings->len; i++)
        postfix_commands_join(((Finding *)findings->pdata[i])->commands);
    return findings;
}

GPtrArray *postfix_set_up(PostfixSettings *settings, const Config *config, GPtrArray *commands)
{
    GPtrArray *findings = run(settings, config, false);

    for (unsigned i = 0; i < findings->len;) {
        Finding *finding = findings->pdata[i];

        for (unsigned j = 0; j < finding->commands->len; j++)
            postfix_commands_add(commands, finding->commands->pdata[j]);
        if (finding->commands->len > 0 && !finding->manual_step) {
            g_ptr_array_remove_index(findings, i);
        } else {
            g_ptr_array_set_size(finding->commands, 0);
            i++;
        }
    }
    postfix_commands_join(commands);
    return findings;
}
