#include "milter/admin/check_archive.h"

#include "milter/gateway/archive.h"

typedef struct {
    const MilterGateway *gateway;
    const ConfigRule *rule;
    const GPtrArray *archive;
    char *place;       /* FILE:LINE: [rule NAME] */
    GTree *recipients; /* from an address to a profile that the archive lacks, or to NULL if another fits */
} Review;

static const CmsProfile *profile_of(X509 *cert)
{
    return cms_profile_of_key(pki_cert_key(cert, NULL));
}

/* Whether another certificate of the same profile is usable at that time. A renewal has the same subject; one
 * with another subject may belong to another archive. */
static bool has_other(const Review *review, const PkiEntry *entry, int64_t at, bool renewal)
{
    for (unsigned i = 0; i < review->archive->len; i++) {
        const PkiEntry *other = review->archive->pdata[i];

        if (other != entry && profile_of(other->cert) == profile_of(entry->cert)
            && (!renewal || X509_subject_name_cmp(other->cert, entry->cert) == 0)
            && pki_keyring_check(review->gateway->keyring, other, NULL, PKI_USE_ENCRYPT, at, NULL))
            return true;
    }
    return false;
}

static void check_cert(const Review *review, const PkiEntry *entry, int64_t soon, GPtrArray *findings)
{
    int64_t now = time(NULL), end = pki_cert_not_after(entry->cert);
    g_autofree char *date = text_date(end);
    g_autoptr(GError) unusable = NULL;

    if (pki_keyring_check(review->gateway->keyring, entry, NULL, PKI_USE_ENCRYPT, now, &unusable)) {
        if (end < soon && !has_other(review, entry, soon, true))
            finding_warn(findings, "add the new one to also_encrypt_to before then",
                         "%s has the archive's certificate %s, which expires on %s", review->place,
                         entry->path, date);
    } else if (!has_other(review, entry, now, true)) {
        finding_warn(findings, "put a new one into also_encrypt_to", "%s %s the archive's certificate %s %s",
                     review->place,
                     has_other(review, entry, now, false) ? "does not use a certificate, as"
                                                          : "defers mail, as",
                     entry->path, unusable->message);
    }
}

static void note_recipient(Review *review, const char *address, X509 *cert)
{
    const ConfigRule *rule = review->rule;
    const CmsProfile *profile = profile_of(cert);

    if (!profile || !*address || (rule->to && !config_any_matches(rule->to, address))
        || (rule->except_to && config_any_matches(rule->except_to, address)))
        return;
    if (milter_archive_has_profile(review->archive, profile))
        g_tree_insert(review->recipients, g_strdup(address), NULL);
    else if (!g_tree_lookup_node(review->recipients, address))
        g_tree_insert(review->recipients, g_strdup(address), (void *)profile);
}

static void note_stored(const PkiStored *stored, void *review)
{
    note_recipient(review, stored->address, stored->cert);
}

static int compare_text(const void *a, const void *b, G_GNUC_UNUSED void *data)
{
    return g_strcmp0(a, b);
}

/* Whether an earlier rule takes all mail to this address. */
static bool has_earlier_rule(const Review *review, const char *address)
{
    for (void **each = review->gateway->config->rules->pdata; *each != review->rule; each++) {
        const ConfigRule *rule = *each;

        if (!rule->from && !rule->subject && !rule->headers
            && (!rule->to || config_any_matches(rule->to, address))
            && !(rule->except_to && config_any_matches(rule->except_to, address)))
            return true;
    }
    return false;
}

/* A rule without `profile` encrypts in the profile of each recipient's certificate. This names one recipient
 * for each profile that the archive lacks. */
static void check_profiles(Review *review, GPtrArray *findings)
{
    const GPtrArray *peers = pki_address_index_all(pki_keyring_peers(review->gateway->keyring));
    g_autoptr(GTree) recipients = review->recipients = g_tree_new_full(compare_text, NULL, g_free, NULL);
    g_autoptr(GHashTable) named = g_hash_table_new(NULL, NULL);

    for (unsigned i = 0; i < peers->len; i++) {
        const PkiEntry *peer = peers->pdata[i];

        for (char **address = peer->addresses; *address; address++)
            note_recipient(review, *address, peer->cert);
    }
    /* admin_check() has its own finding for a store that cannot be read. */
    if (!pki_store_visit(review->gateway->store, NULL, note_stored, review, NULL))
        return;
    for (GTreeNode *node = g_tree_node_first(recipients); node; node = g_tree_node_next(node)) {
        const CmsProfile *profile = g_tree_node_value(node);
        const char *address = g_tree_node_key(node);

        if (profile && !has_earlier_rule(review, address) && g_hash_table_add(named, (void *)profile))
            finding_warn(findings, "add one",
                         "%s defers mail to %s, as also_encrypt_to has no certificate of profile %s",
                         review->place, address, profile->name);
    }
}

void admin_check_archives(const MilterGateway *gateway, int64_t soon, GPtrArray *findings)
{
    const Config *config = gateway->config;

    for (unsigned i = 0; i < config->rules->len; i++) {
        const ConfigRule *rule = config->rules->pdata[i];
        const MilterResolvedRule *resolved = g_hash_table_lookup(gateway->resolved_rules, rule);

        if (!resolved->archive || rule->encrypt == CONFIG_NO)
            continue;

        g_autofree char *place =
            g_strdup_printf("%s:%u: [rule %s]", config->path, rule->section.line, rule->section.name);
        Review review = {gateway, rule, resolved->archive, place};
        for (unsigned k = 0; k < resolved->archive->len; k++)
            check_cert(&review, resolved->archive->pdata[k], soon, findings);
        if (!rule->profiles && !rule->secret)
            check_profiles(&review, findings);
    }
}
