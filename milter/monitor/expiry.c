#include "milter/monitor/expiry.h"

#include "cms/profile/profile.h"
#include "milter/monitor/identity_watch.h"
#include "milter/monitor/prometheus.h"

#define DAY (24 * 60 * 60)
#define NEVER INT64_MAX

/* Unix times. */
typedef struct {
    int64_t from, until;
    bool cut_short; /* it would last, if no certificate were revoked or blocked */
} Span;

typedef double GaugeValue(const Span *span, int64_t now);

static void expose(GString *page, GTree *spans, const char *name, GaugeValue *value, const char *help)
{
    int64_t now = time(NULL);

    milter_expose_metric(page, name, "gauge", help);
    for (GTreeNode *node = g_tree_node_first(spans); node; node = g_tree_node_next(node)) {
        const Span *span = g_tree_node_value(node);

        milter_expose_sample(page, name, g_tree_node_key(node), value(span, now));
    }
}

static double age(const Span *span, int64_t now)
{
    return now - span->from;
}

static double seconds_left(const Span *span, int64_t now)
{
    return span->until - now;
}

static double days_left(const Span *span, int64_t now)
{
    int64_t hundredths = (span->until - now) * 100 / DAY;

    return (double)hundredths / 100;
}

static double end(const Span *span, G_GNUC_UNUSED int64_t now)
{
    return span->until;
}

static double is_cut_short(const Span *span, G_GNUC_UNUSED int64_t now)
{
    return span->cut_short;
}

static const CmsProfile *profile_of(const PkiEntry *identity)
{
    return cms_profile_of_key(pki_private_key_public(identity->key));
}

static bool is_revoked_or_blocked(const MilterGateway *gateway, X509 *cert)
{
    return milter_identity_watch_is_revoked(cert) || pki_marked_keys_has(gateway->marks, cert, PKI_BLOCKED);
}

/* The time that these certificates cover without a gap, for one profile and one use. It ends NEVER if none of
 * them was ever valid for that use. A certificate that is revoked or blocked ends now at the latest. */
static Span covered(const MilterGateway *gateway, const GPtrArray *identities, const CmsProfile *profile,
                    PkiUse use)
{
    int64_t now = time(NULL), until = INT64_MIN;
    bool lost_one = false;

    for (bool extended = true; extended;) {
        extended = false;
        for (unsigned i = 0; i < identities->len; i++) {
            const PkiEntry *identity = identities->pdata[i];
            int64_t last = pki_cert_not_after(identity->cert);

            if (last <= until || pki_cert_not_before(identity->cert) - 1 > MAX(until, now)
                || profile_of(identity) != profile
                || !pki_trust_check_use(pki_keyring_trust(gateway->keyring), identity->cert, use, NULL))
                continue;
            if (last > now && is_revoked_or_blocked(gateway, identity->cert)) {
                last = now;
                lost_one = true;
            }
            extended = extended || last > until;
            until = MAX(until, last);
        }
    }
    return (Span){.until = until == INT64_MIN ? NEVER : until, .cut_short = lost_one && until <= now};
}

/* Expired keys are kept for decrypting old mail. So a time series describes an address, not a single
 * certificate. */
static void add_identity(GTree *spans, const MilterGateway *gateway, const PkiAddressIndex *index,
                         const char *address, const CmsProfile *profile)
{
    g_autofree char *labels = milter_expose_labels("address", address, "profile", profile->name, NULL);

    if (g_tree_lookup(spans, labels))
        return;

    g_autoptr(GPtrArray) identities = pki_address_index_find(index, address);
    Span signs = covered(gateway, identities, profile, PKI_USE_SIGN);
    Span decrypts = covered(gateway, identities, profile, PKI_USE_ENCRYPT);
    Span span = {.until = MIN(signs.until, decrypts.until),
                 .cut_short = signs.cut_short || decrypts.cut_short};

    if (span.until != NEVER)
        g_tree_insert(spans, g_steal_pointer(&labels), g_memdup2(&span, sizeof span));
}

/* NULL if the identities cannot be looked up. */
static GPtrArray *identities_not_retired(const MilterGateway *gateway)
{
    g_autoptr(GPtrArray) all = pki_identity_source_list(gateway->identities, NULL);
    GPtrArray *kept = all ? pki_entries_new() : NULL;

    for (unsigned i = 0; all && i < all->len; i++)
        if (!pki_marked_keys_has(gateway->marks, ((const PkiEntry *)all->pdata[i])->cert, PKI_RETIRED))
            g_ptr_array_add(kept, pki_entry_ref(all->pdata[i]));
    return kept;
}

static void expose_identities(GString *page, const MilterGateway *gateway)
{
    g_autoptr(GPtrArray) identities = identities_not_retired(gateway);
    g_autoptr(PkiAddressIndex) index = identities ? pki_address_index_new(identities) : NULL;
    g_autoptr(GTree) spans = milter_series_new();

    milter_expose_gauge(page, "sealgate_identity_lookup_success",
                        "0 if the identities cannot be looked up. Their other metrics are then missing.",
                        NULL, identities != NULL);
    for (unsigned i = 0; identities && i < identities->len; i++) {
        const PkiEntry *identity = identities->pdata[i];
        const CmsProfile *profile = profile_of(identity);

        for (char **address = identity->addresses; profile && *address; address++)
            add_identity(spans, gateway, index, *address, profile);
    }
    /* Prometheus's naming rules do not allow "days" as a word in a metric's name. */
    expose(page, spans, "sealgate_identity_daysleft", days_left,
           "Days until an address can no longer sign, or no longer be encrypted to, in a profile.");
    expose(page, spans, "sealgate_identity_expiry_timestamp_seconds", end,
           "When an address can no longer sign, or no longer be encrypted to, as a Unix time.");
    expose(page, spans, "sealgate_identity_revoked", is_cut_short,
           "1 if an address's certificate is revoked or blocked, and no other one replaces it.");
}

/* For CRL files, the newest file of each issuer counts. Fetched data can come from any number of issuers, so
 * only its worst values are shown. */
static void add_revocation_item(const PkiRevocationItem *item, void *spans)
{
    g_autofree char *issuer = item->fetched ? NULL : pki_name_text(item->issuer);
    g_autofree char *labels = item->fetched
        ? milter_expose_labels("source", item->ocsp ? "ocsp" : "crl", NULL)
        : milter_expose_labels("issuer", issuer, "source", "file", NULL);
    Span given = {item->this_update, item->next_update}, *span = g_tree_lookup(spans, labels);

    if (!span)
        g_tree_insert(spans, g_steal_pointer(&labels), g_memdup2(&given, sizeof given));
    else if (item->fetched)
        *span = (Span){MIN(span->from, given.from), MIN(span->until, given.until)};
    else if (given.from > span->from)
        *span = given;
}

static void expose_revocation(GString *page, PkiRevocation *revocation)
{
    g_autoptr(GTree) spans = milter_series_new();

    if (revocation)
        pki_revocation_visit(revocation, add_revocation_item, spans);
    expose(page, spans, "sealgate_revocation_age_seconds", age,
           "Age of an issuer's newest CRL file, or of the oldest fetched CRL or OCSP answer in use.");
    expose(page, spans, "sealgate_revocation_remaining_seconds", seconds_left,
           "Time until an issuer's newest CRL file, or the first fetched CRL or OCSP answer in use, is out "
           "of date. Negative after that.");
}

void milter_expiry_expose(GString *page, const MilterGateway *gateway)
{
    expose_identities(page, gateway);
    expose_revocation(page, gateway->revocation);
}
