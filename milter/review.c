#include "milter/review.h"

#include "base/address.h"
#include "base/text.h"
#include "cms/profile/profile.h"

#define NEAR_EXPIRY (30 * 24 * 60 * 60)

GStrv milter_review_files(const MilterGateway *gateway)
{
    g_autoptr(GStrvBuilder) findings = g_strv_builder_new();
    g_auto(GStrv) policy = config_warnings(gateway->config);
    const GPtrArray *files = pki_keyring_warnings(gateway->keyring);

    g_strv_builder_addv(findings, (const char **)policy);
    for (unsigned i = 0; i < files->len; i++)
        g_strv_builder_add(findings, files->pdata[i]);
    return g_strv_builder_end(findings);
}

G_GNUC_PRINTF(2, 3) static void add(GStrvBuilder *findings, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *finding = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    g_strv_builder_add(findings, finding);
}

/* Whether a certificate that lasts past `until` has taken over, for the same address and use. */
static bool has_successor(const PkiKeyring *keyring, const PkiEntry *entry, PkiUse use, int64_t until)
{
    g_autoptr(GPtrArray) entries =
        pki_keyring_find(keyring, entry->key ? PKI_IDENTITIES : PKI_PEERS, entry->addresses[0]);
    const CmsProfile *profile = cms_profile_of_key(pki_cert_key(entry->cert, NULL));

    for (unsigned i = 0; i < entries->len; i++) {
        const PkiEntry *other = entries->pdata[i];

        if (cms_profile_of_key(pki_cert_key(other->cert, NULL)) == profile
            && pki_keyring_check(keyring, other, entry->addresses[0], use, until, NULL))
            return true;
    }
    return false;
}

static void review_entry(const PkiKeyring *keyring, const PkiEntry *entry, GStrvBuilder *findings)
{
    PkiUse use = pki_cert_check_key_use(entry->cert, PKI_USE_ENCRYPT, NULL) ? PKI_USE_ENCRYPT : PKI_USE_SIGN;
    const char *remedy = entry->key ? "renew it, and keep the old key for decrypting" : "ask for a new one";
    const char *address = entry->addresses[0];
    int64_t now = time(NULL), soon = now + NEAR_EXPIRY;
    g_autoptr(GError) unfit = NULL;

    /* One without an address has its warning already. */
    if (!address || (pki_cert_not_after(entry->cert) < soon && has_successor(keyring, entry, use, soon)))
        return;
    if (pki_keyring_check(keyring, entry, address, use, now, &unfit)) {
        g_autofree char *date = text_date(pki_cert_not_after(entry->cert));

        if (pki_cert_not_after(entry->cert) < soon)
            add(findings, "%s: the certificate of %s expires on %s; %s", entry->path, address, date, remedy);
        return;
    }
    if (pki_cert_check_dates(entry->cert, now, NULL) && pki_cert_check_key_use(entry->cert, use, NULL)
        && error_is(unfit, ERROR_UNTRUSTED))
        remedy = pki_trust_check_use(pki_keyring_trust(keyring), entry->cert, use, NULL)
            ? "put its root into trust and its intermediates into peers, or pin it in a [peer] section"
            : "if its CA issues no others, set require_email_protection = no";
    add(findings, "%s: the certificate of %s %s; %s", entry->path, address, unfit->message, remedy);
}

static void review_anchor(const PkiEntry *anchor, GStrvBuilder *findings)
{
    int64_t end = pki_cert_not_after(anchor->cert), now = time(NULL);
    g_autofree char *name = pki_cert_label(anchor->cert);
    g_autofree char *date = text_date(end);

    if (end < now + NEAR_EXPIRY)
        add(findings, "%s: the root \"%s\" %s on %s; get its successor from the CA", anchor->path, name,
            end < now ? "expired" : "expires", date);
}

static bool can_sign_in(const MilterGateway *gateway, const MilterTerms *terms)
{
    const GPtrArray *identities = pki_keyring_all(gateway->keyring, PKI_IDENTITIES);

    for (unsigned i = 0; i < identities->len; i++) {
        const PkiEntry *identity = identities->pdata[i];

        if (milter_terms_admit(terms, identity->key)
            && pki_keyring_check(gateway->keyring, identity, NULL, PKI_USE_SIGN, time(NULL), NULL))
            return true;
    }
    return false;
}

/* An identity needs no chain, until its signatures must refer to one. */
static void review_chains(const MilterGateway *gateway, const ConfigRule *rule, const MilterTerms *terms,
                          GStrvBuilder *findings)
{
    const GPtrArray *identities = pki_keyring_all(gateway->keyring, PKI_IDENTITIES);

    for (unsigned i = 0; i < identities->len; i++) {
        const PkiEntry *identity = identities->pdata[i];
        PkiCheck check = {PKI_USE_SIGN, time(NULL), .address = identity->addresses[0]};
        g_autoptr(GError) cause = NULL;

        if (milter_terms_admit(terms, identity->key)
            && pki_keyring_check(gateway->keyring, identity, check.address, check.use, check.at, NULL)
            && !pki_trust_check(terms->cades.trust, identity->cert, &check, &cause))
            add(findings,
                "%s:%u: [rule %s] defers mail signed with %s, as %s needs a chain and the certificate %s; "
                "put its root into trust",
                gateway->config->path, rule->section.line, rule->section.name, identity->path,
                cms_cades_level_title(terms->cades.level), cause->message);
    }
}

static void review_rule(const MilterGateway *gateway, const ConfigRule *rule, GStrvBuilder *findings)
{
    const char *path = gateway->config->path;
    const MilterTerms *terms = g_hash_table_lookup(gateway->terms, rule);

    if (rule->sign != CONFIG_NO && terms->cades.level >= CMS_CADES_C)
        review_chains(gateway, rule, terms, findings);
    if (rule->sign != CONFIG_NO && !can_sign_in(gateway, terms))
        add(findings,
            "%s:%u: [rule %s] signs, but no identity is fit for that%s; add a key with its certificate", path,
            rule->section.line, rule->section.name, rule->profiles ? " in its profiles" : "");
    for (char **to = rule->encrypt == CONFIG_REQUIRED && !rule->secret ? rule->to : NULL; to && *to; to++) {
        g_autoptr(GPtrArray) peers = pki_keyring_find(gateway->keyring, PKI_PEERS, *to);
        g_autoptr(GPtrArray) stored = pki_store_find(gateway->store, *to, NULL);

        if (!address_is_glob(*to) && peers->len == 0 && stored && stored->len == 0
            && gateway->directories->len == 0)
            add(findings,
                "%s:%u: [rule %s] refuses all mail to %s, who has no certificate; put one into peers", path,
                rule->section.line, rule->section.name, *to);
    }
}

GStrv milter_review_keys(const MilterGateway *gateway)
{
    g_autoptr(GStrvBuilder) findings = g_strv_builder_new();
    g_autoptr(GError) trouble = NULL;
    g_autoptr(GPtrArray) intermediates = pki_store_find(gateway->store, "", &trouble);
    const GPtrArray *anchors = pki_keyring_all(gateway->keyring, PKI_TRUST);

    for (PkiRole role = PKI_IDENTITIES; role <= PKI_PEERS; role++) {
        const GPtrArray *entries = pki_keyring_all(gateway->keyring, role);

        for (unsigned i = 0; i < entries->len; i++)
            review_entry(gateway->keyring, entries->pdata[i], findings);
    }
    if (!intermediates)
        add(findings, "%s; mail that needs it is deferred until it is mended%s", trouble->message,
            gateway->config->store ? "" : ", or moved away");
    for (unsigned i = 0; i < gateway->config->rules->len; i++)
        review_rule(gateway, gateway->config->rules->pdata[i], findings);
    for (unsigned i = 0; i < anchors->len; i++)
        review_anchor(anchors->pdata[i], findings);
    if (anchors->len == 0)
        add(findings,
            "%s: no root is trusted, so only pinned certificates count; put the root CAs into the trust "
            "folder",
            gateway->config->path);
    return g_strv_builder_end(findings);
}
