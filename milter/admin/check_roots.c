#include "milter/admin/check_roots.h"

#include "pki/trust/issuer.h"

/* The imported certificates of one CA that came without intermediate CAs. One chain check serves them all. */
typedef struct {
    PkiEntry *first;
    unsigned count;
} Group;

static void group_free(void *data)
{
    Group *group = data;

    pki_entry_unref(group->first);
    g_free(group);
}

static int compare_issuers(const void *one, const void *other, G_GNUC_UNUSED void *data)
{
    return X509_issuer_name_cmp(one, other);
}

static void add_to_group(const PkiStored *stored, void *groups)
{
    if (stored->origin != PKI_IMPORTED || !*stored->address || stored->issuers->len > 0
        || !pki_cert_check_dates(stored->cert, time(NULL), NULL)
        || !pki_cert_check_key_use(stored->cert, PKI_USE_ENCRYPT, NULL))
        return;

    Group *group = g_tree_lookup(groups, stored->cert);
    if (!group) {
        group = g_new0(Group, 1);
        group->first = pki_entry_new(stored->cert, g_strdupv((char *[]){stored->address, NULL}), "imported");
        g_tree_insert(groups, group->first->cert, group);
    }
    group->count++;
}

static void check_group(const MilterGateway *gateway, const Group *group, GPtrArray *findings)
{
    const char *address = group->first->addresses[0];
    g_autoptr(GError) unusable = NULL;

    if (pki_keyring_check(gateway->keyring, group->first, address, PKI_USE_ENCRYPT, time(NULL), &unusable))
        return;

    g_autofree char *remedy = admin_check_issuer_remedy(gateway, group->first->cert, unusable);
    g_autofree char *more =
        group->count > 1 ? g_strdup_printf(" (and %u more)", group->count - 1) : g_strdup("");
    if (remedy)
        finding_warn(findings, remedy, "the imported certificate of %s%s %s", address, more,
                     unusable->message);
}

/* A store that cannot be read has a finding of its own. */
static void check_imported(const MilterGateway *gateway, GPtrArray *findings)
{
    g_autoptr(GTree) groups = g_tree_new_full(compare_issuers, NULL, NULL, group_free);

    if (pki_store_visit(gateway->store, NULL, add_to_group, groups, NULL))
        for (GTreeNode *node = g_tree_node_first(groups); node; node = g_tree_node_next(node))
            check_group(gateway, g_tree_node_value(node), findings);
}

void admin_check_roots(const MilterGateway *gateway, GPtrArray *findings)
{
    const Config *config = gateway->config;

    if (pki_keyring_anchors(gateway->keyring)->len == 0 && !config->public_roots.on)
        finding_warn(findings,
                     "put the root CAs into the trust folder, or set public_roots = yes to trust Mozilla's "
                     "roots for e-mail",
                     "%s: no root is trusted, so only pinned certificates are accepted", config->path);
    check_imported(gateway, findings);
    if (config->issuer_networks && !config->fetch_issuers)
        finding_warn(findings, "set fetch_issuers = yes, or remove it",
                     "%s: issuer_networks has no effect, because no issuer is fetched", config->path);
}

char *admin_check_issuer_remedy(const MilterGateway *gateway, X509 *cert, const GError *unusable)
{
    if (!unusable || error_detail(unusable) != ERROR_DETAIL_MISSING_ISSUER)
        return NULL;

    g_auto(GStrv) urls = pki_issuer_urls(cert);
    if (!urls[0])
        return g_strdup("get this intermediate CA, and put it into the peers folder");
    if (gateway->config->fetch_issuers)
        return g_strdup_printf(
            "the first mail to this address will fetch it from %s; or put it into the peers folder", urls[0]);
    return g_strdup_printf(
        "get this intermediate CA from %s and put it into the peers folder, or set fetch_issuers = yes",
        urls[0]);
}
