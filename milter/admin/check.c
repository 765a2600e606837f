#include "milter/admin/check.h"

#include "base/address.h"
#include "base/text.h"
#include "cms/profile/profile.h"

#include <string.h>
#include <sys/stat.h>

#define NEAR_EXPIRY (30 * 24 * 60 * 60)

G_GNUC_PRINTF(2, 3) static void add(GStrvBuilder *findings, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *finding = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    g_strv_builder_add(findings, finding);
}

/* The policy file, and the files and folders that it names. */
static GStrv all_inputs(const Config *config)
{
    g_autoptr(GStrvBuilder) paths = g_strv_builder_new();
    g_auto(GStrv) named = config_input_paths(config);

    g_strv_builder_add(paths, config->path);
    g_strv_builder_addv(paths, (const char **)named);
    return g_strv_builder_end(paths);
}

GStrv milter_review_files(const MilterGateway *gateway)
{
    g_autoptr(GStrvBuilder) findings = g_strv_builder_new();
    g_auto(GStrv) policy = config_warnings(gateway->config), inputs = all_inputs(gateway->config);
    const GPtrArray *files = pki_keyring_warnings(gateway->keyring);
    struct stat file;

    g_strv_builder_addv(findings, (const char **)policy);
    for (unsigned i = 0; i < files->len; i++)
        g_strv_builder_add(findings, files->pdata[i]);
    for (char **path = inputs; *path; path++)
        if (stat(*path, &file) == 0 && file.st_mode & S_IWOTH && (path == inputs || S_ISDIR(file.st_mode)))
            add(findings,
                "%s: every user can change it, and so what is signed and trusted; run \"chmod o-w\" on it",
                *path);
    return g_strv_builder_end(findings);
}

static bool is_later(struct timespec one, struct timespec other)
{
    return one.tv_sec != other.tv_sec ? one.tv_sec > other.tv_sec : one.tv_nsec > other.tv_nsec;
}

char *milter_review_age(const Config *config)
{
    g_auto(GStrv) inputs = all_inputs(config);
    struct stat socket, file;

    if (!g_str_has_prefix(config->socket, "unix:") || stat(config->socket + strlen("unix:"), &socket) != 0)
        return NULL;
    for (char **path = inputs; *path; path++)
        if (stat(*path, &file) == 0 && is_later(file.st_ctim, socket.st_mtim))
            return g_strdup_printf("%s has changed since the running milter read it; run \"systemctl reload "
                                   "sealgate\", or send it SIGUSR1",
                                   *path);
    return NULL;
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

static void review_identity(const MilterGateway *gateway, const PkiEntry *identity, GStrvBuilder *findings)
{
    const PkiTrust *trust = pki_keyring_trust(gateway->keyring);
    g_autoptr(GPtrArray) issuers = pki_trust_issuers(trust, identity->cert);
    const GPtrArray *anchors = pki_keyring_all(gateway->keyring, PKI_TRUST);
    bool is_local = false, has_issuer = issuers->len > 0 || X509_self_signed(identity->cert, false) == 1;

    if (!identity->addresses[0])
        return;
    for (char **address = identity->addresses; *address; address++)
        is_local |= config_is_local(gateway->config, *address) || address_is_glob(address_domain(*address));
    if (!is_local)
        add(findings, "%s: %s is not in local_domains, so its mail is not decrypted; add its domain there",
            identity->path, identity->addresses[0]);
    for (unsigned i = 0; !has_issuer && i < anchors->len; i++)
        has_issuer =
            X509_check_issued(((const PkiEntry *)anchors->pdata[i])->cert, identity->cert) == X509_V_OK;
    if (!has_issuer && pki_cert_not_after(identity->cert) > time(NULL))
        add(findings,
            "%s: the CA of %s is unknown, so signatures carry no chain; copy its intermediates into "
            "identities, and its root into trust",
            identity->path, identity->addresses[0]);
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

static bool can_sign_in(const MilterGateway *gateway, const MilterResolvedRule *terms)
{
    const GPtrArray *identities = pki_keyring_all(gateway->keyring, PKI_IDENTITIES);

    for (unsigned i = 0; i < identities->len; i++) {
        const PkiEntry *identity = identities->pdata[i];

        if (milter_resolved_rule_admits(terms, identity->key)
            && pki_keyring_check(gateway->keyring, identity, NULL, PKI_USE_SIGN, time(NULL), NULL))
            return true;
    }
    return false;
}

/* An identity needs no chain, until its signatures must refer to one. */
static void review_chains(const MilterGateway *gateway, const ConfigRule *rule,
                          const MilterResolvedRule *terms, GStrvBuilder *findings)
{
    const GPtrArray *identities = pki_keyring_all(gateway->keyring, PKI_IDENTITIES);

    for (unsigned i = 0; i < identities->len; i++) {
        const PkiEntry *identity = identities->pdata[i];
        PkiCheck check = {PKI_USE_SIGN, time(NULL), .address = identity->addresses[0]};
        g_autoptr(GError) cause = NULL;

        if (milter_resolved_rule_admits(terms, identity->key)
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
    const MilterResolvedRule *terms = g_hash_table_lookup(gateway->terms, rule);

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

typedef struct {
    int64_t soon;
    unsigned count;
    GPtrArray *ending; /* of PkiStored */
} Imported;

static void note_imported(const PkiStored *stored, void *data)
{
    Imported *imported = data;

    if (stored->origin != PKI_IMPORTED || !*stored->address)
        return;
    imported->count++;
    if (pki_cert_not_after(stored->cert) < imported->soon)
        pki_stored_add(imported->ending, stored->address, stored->origin, stored->cert, NULL);
}

static bool has_stored_successor(PkiStore *store, const PkiStored *old, int64_t until)
{
    g_autoptr(GPtrArray) all = pki_store_find(store, old->address, NULL);

    for (unsigned i = 0; all && i < all->len; i++) {
        X509 *cert = ((const PkiStored *)all->pdata[i])->cert;

        if (pki_cert_not_after(cert) >= until
            && cms_profile_of_key(pki_cert_key(cert, NULL))
                == cms_profile_of_key(pki_cert_key(old->cert, NULL)))
            return true;
    }
    return false;
}

/* Returns the number of imported certificates. Learned ones renew themselves with their owners' mail. */
static unsigned review_store(const MilterGateway *gateway, GStrvBuilder *findings)
{
    g_autoptr(GPtrArray) ending = pki_stored_array_new();
    g_autoptr(GError) trouble = NULL;
    Imported imported = {time(NULL) + NEAR_EXPIRY, 0, ending};

    if (!pki_store_visit(gateway->store, NULL, note_imported, &imported, &trouble))
        add(findings, "%s; mail that needs it is deferred until it is mended%s", trouble->message,
            gateway->config->store ? "" : ", or moved away");
    for (unsigned i = 0; i < ending->len; i++) {
        const PkiStored *stored = ending->pdata[i];
        int64_t end = pki_cert_not_after(stored->cert);
        g_autofree char *date = text_date(end);

        if (!has_stored_successor(gateway->store, stored, imported.soon))
            add(findings,
                "the imported certificate of %s %s on %s; import a new one, or \"sealgate cert remove\" it",
                stored->address, end < time(NULL) ? "expired" : "expires", date);
    }
    return imported.count;
}

GStrv milter_review_keys(const MilterGateway *gateway, unsigned *imported)
{
    g_autoptr(GStrvBuilder) findings = g_strv_builder_new();
    const GPtrArray *anchors = pki_keyring_all(gateway->keyring, PKI_TRUST);

    for (PkiRole role = PKI_IDENTITIES; role <= PKI_PEERS; role++) {
        const GPtrArray *entries = pki_keyring_all(gateway->keyring, role);

        for (unsigned i = 0; i < entries->len; i++) {
            review_entry(gateway->keyring, entries->pdata[i], findings);
            if (role == PKI_IDENTITIES)
                review_identity(gateway, entries->pdata[i], findings);
        }
    }
    *imported = review_store(gateway, findings);
    for (unsigned i = 0; i < gateway->config->rules->len; i++)
        review_rule(gateway, gateway->config->rules->pdata[i], findings);
    for (unsigned i = 0; i < anchors->len; i++)
        review_anchor(anchors->pdata[i], findings);
    if (pki_keyring_all(gateway->keyring, PKI_IDENTITIES)->len > 0 && !gateway->config->reinject.host
        && !gateway->config->reinject_inbound.host)
        add(findings,
            "%s: incoming mail that only some of its recipients can decrypt is deferred until [gateway] has "
            "\"reinject\"",
            gateway->config->path);
    if (anchors->len == 0)
        add(findings,
            "%s: no root is trusted, so only pinned certificates count; put the root CAs into the trust "
            "folder",
            gateway->config->path);
    return g_strv_builder_end(findings);
}
