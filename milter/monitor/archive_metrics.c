#include "milter/monitor/archive_metrics.h"

#include "milter/monitor/prometheus.h"

#define DAY (24 * 60 * 60)

static const CmsProfile *profile_of(const PkiEntry *entry)
{
    return cms_profile_of_key(pki_cert_key(entry->cert, NULL));
}

/* The end of the time that a certificate and its renewals cover without a gap. A renewal has the same
 * subject; a certificate with another subject may belong to another archive. */
static int64_t covered_until(const GPtrArray *archive, const PkiEntry *entry, int64_t now)
{
    int64_t until = pki_cert_not_after(entry->cert);

    for (bool extended = true; extended;) {
        extended = false;
        for (unsigned i = 0; i < archive->len; i++) {
            const PkiEntry *other = archive->pdata[i];

            if (pki_cert_not_after(other->cert) > until && other->not_before - 1 <= MAX(until, now)
                && profile_of(other) == profile_of(entry)
                && X509_subject_name_cmp(other->cert, entry->cert) == 0) {
                until = pki_cert_not_after(other->cert);
                extended = true;
            }
        }
    }
    return until;
}

/* Of several archives with one profile, the one that ends first counts. */
static void add_rule(GTree *ends, const ConfigRule *rule, const GPtrArray *archive, int64_t now)
{
    for (unsigned i = 0; i < archive->len; i++) {
        const PkiEntry *entry = archive->pdata[i];
        int64_t until = covered_until(archive, entry, now);
        char *labels =
            milter_expose_labels("profile", profile_of(entry)->name, "rule", rule->section.name, NULL);
        const int64_t *earlier = g_tree_lookup(ends, labels);

        until = earlier ? MIN(until, *earlier) : until;
        g_tree_replace(ends, labels, g_memdup2(&until, sizeof until));
    }
}

void milter_archive_metrics_expose(GString *page, const MilterGateway *gateway)
{
    static const char days[] = "sealgate_archive_daysleft",
                      end[] = "sealgate_archive_expiry_timestamp_seconds";
    g_autoptr(GTree) ends = milter_series_new();
    int64_t now = time(NULL);

    for (unsigned i = 0; i < gateway->config->rules->len; i++) {
        const ConfigRule *rule = gateway->config->rules->pdata[i];
        const MilterResolvedRule *resolved = g_hash_table_lookup(gateway->resolved_rules, rule);

        if (resolved->archive && rule->encrypt != CONFIG_NO)
            add_rule(ends, rule, resolved->archive, now);
    }
    milter_expose_metric(page, days, "gauge", "Days until a certificate of a rule's also_encrypt_to ends.");
    for (GTreeNode *node = g_tree_node_first(ends); node; node = g_tree_node_next(node)) {
        int64_t hundredths = (*(int64_t *)g_tree_node_value(node) - now) * 100 / DAY;

        milter_expose_sample(page, days, g_tree_node_key(node), (double)hundredths / 100);
    }
    milter_expose_metric(page, end, "gauge",
                         "When a certificate of a rule's also_encrypt_to ends, as a Unix time.");
    for (GTreeNode *node = g_tree_node_first(ends); node; node = g_tree_node_next(node))
        milter_expose_sample(page, end, g_tree_node_key(node), (double)*(int64_t *)g_tree_node_value(node));
}
