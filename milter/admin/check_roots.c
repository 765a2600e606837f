#include "milter/admin/check_roots.h"

#include "pki/trust/issuer.h"

/* The imported certificates of one CA that came with the same number of intermediate CAs. One chain check
 * serves them all. */
typedef struct {
    PkiEntry *first;
    unsigned count;
} Group;

typedef struct {
    const MilterGateway *gateway;
    GTree *groups; /* from the first PkiEntry to its Group */
} Imports;

static void group_free(void *data)
{
    Group *group = data;

    pki_entry_unref(group->first);
    g_free(group);
}

static int compare_issuers(const void *first, const void *second, G_GNUC_UNUSED void *data)
{
    const PkiEntry *one = first, *other = second;
    int order = X509_issuer_name_cmp(one->cert, other->cert);

    return order ? order : (int)one->issuers->len - (int)other->issuers->len;
}

/* An approved certificate needs no chain, and a marked one is not meant to be used. */
static void add_to_group(const PkiStored *stored, void *data)
{
    const Imports *imports = data;

    if (stored->origin != PKI_IMPORTED || !*stored->address || stored->approved
        || !pki_cert_check_dates(stored->cert, time(NULL), NULL)
        || !pki_cert_check_key_use(stored->cert, PKI_USE_ENCRYPT, NULL)
        || pki_marked_keys_has(imports->gateway->marks, stored->cert, PKI_BLOCKED)
        || pki_marked_keys_has(imports->gateway->marks, stored->cert, PKI_RETIRED))
        return;

    Group *group =
        g_tree_lookup(imports->groups, &(PkiEntry){.cert = stored->cert, .issuers = stored->issuers});
    if (!group) {
        group = g_new0(Group, 1);
        group->first = pki_entry_new(stored->cert, g_strdupv((char *[]){stored->address, NULL}), "imported");
        group->first->issuers = g_ptr_array_ref(stored->issuers);
        g_tree_insert(imports->groups, group->first, group);
    }
    group->count++;
}

static void check_group(const MilterGateway *gateway, const Group *group, GPtrArray *findings)
{
    const char *address = group->first->addresses[0];
    g_autoptr(GError) unusable = NULL;

    if (pki_keyring_check(gateway->keyring, group->first, address, PKI_USE_ENCRYPT, time(NULL), &unusable)
        || !error_is(unusable, ERROR_UNTRUSTED))
        return;

    g_autofree char *remedy = admin_check_issuer_remedy(gateway, group->first->cert, unusable);
    g_autofree char *more =
        group->count > 1 ? g_strdup_printf(" (and %u more)", group->count - 1) : g_strdup("");
    finding_warn(findings,
                 remedy ? remedy
                        : "mail is not encrypted to it, so trust its CA, or run \"sealgate cert approve\" or "
                          "\"sealgate cert remove\"",
                 "the imported certificate of %s%s %s", address, more, unusable->message);
}

/* A store that cannot be read has a finding of its own. */
static void check_imported(const MilterGateway *gateway, GPtrArray *findings)
{
    g_autoptr(GTree) groups = g_tree_new_full(compare_issuers, NULL, NULL, group_free);

    if (pki_store_visit(gateway->store, NULL, add_to_group, &(Imports){gateway, groups}, NULL))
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
