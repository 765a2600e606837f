#include "milter/admin/check.h"

#include "base/address.h"
#include "base/text.h"
#include "cms/profile/profile.h"
#include "cms/sign.h"
#include "config/account.h"
#include "milter/admin/check_archive.h"
#include "milter/admin/check_own_peers.h"
#include "milter/admin/check_people.h"
#include "milter/admin/check_reprocess.h"
#include "milter/admin/check_roots.h"
#include "milter/admin/check_store_presence.h"
#include "milter/admin/check_trial.h"
#include "milter/admin/partners/check_partners.h"
#include "milter/gateway/cert_lookup.h"
#include "milter/partners/inquiry.h"
#include "milter/postfix/aliases/aliases.h"
#include "milter/postfix/audit.h"

#include <string.h>
#include <sys/stat.h>

#define NEAR_EXPIRY (30 * 24 * 60 * 60)

/* The policy file, and the files and folders that it names. */
static GStrv all_inputs(const Config *config)
{
    g_autoptr(GStrvBuilder) paths = g_strv_builder_new();
    g_auto(GStrv) named = config_input_paths(config);

    g_strv_builder_add(paths, config->path);
    g_strv_builder_addv(paths, (const char **)named);
    return g_strv_builder_end(paths);
}

static void copy_warnings(const GPtrArray *warnings, GPtrArray *findings)
{
    for (unsigned i = 0; i < warnings->len; i++) {
        const Finding *warning = warnings->pdata[i];

        finding_warn(findings, warning->remedy, "%s", warning->problem);
    }
}

void admin_check_files(const MilterGateway *gateway, GPtrArray *findings)
{
    g_auto(GStrv) inputs = all_inputs(gateway->config);
    struct stat file;

    config_add_warnings(gateway->config, findings);
    copy_warnings(pki_keyring_warnings(gateway->keyring), findings);
    copy_warnings(milter_people_warnings(gateway->people), findings);
    for (char **path = inputs; *path; path++)
        if (stat(*path, &file) == 0 && file.st_mode & S_IWOTH && (path == inputs || S_ISDIR(file.st_mode)))
            finding_warn(findings, "run \"chmod o-w\" on it",
                         "%s: every user can change it, and so can control what is signed and trusted",
                         *path);
}

static bool is_later(struct timespec one, struct timespec other)
{
    return one.tv_sec != other.tv_sec ? one.tv_sec > other.tv_sec : one.tv_nsec > other.tv_nsec;
}

/* Whether the milter notices a change to this input by itself. */
static bool is_watched(const Config *config, const char *path)
{
    const char *folders[] = {config->identities, config->peers, config->trust, config->crls};

    for (size_t i = 0; i < G_N_ELEMENTS(folders); i++)
        if (g_strcmp0(folders[i], path) == 0)
            return true;
    return config->aliases && g_strv_contains((const char *const *)config->aliases, path);
}

void admin_check_reload(const Config *config, GPtrArray *findings)
{
    g_auto(GStrv) inputs = all_inputs(config);
    struct stat socket, file;

    if (!g_str_has_prefix(config->socket, "unix:") || stat(config->socket + strlen("unix:"), &socket) != 0)
        return;
    for (char **path = inputs; *path; path++) {
        if (!is_watched(config, *path) && stat(*path, &file) == 0 && is_later(file.st_ctim, socket.st_mtim)) {
            finding_warn(findings, "run \"systemctl reload sealgate\", or send SIGUSR1 to the milter",
                         "%s has changed since the running milter read it", *path);
            return;
        }
    }
}

/* Whether a certificate for the same address, profile and use is still valid at `until`. */
static bool has_successor(const PkiKeyring *keyring, const PkiAddressIndex *index, const PkiEntry *entry,
                          PkiUse use, int64_t until)
{
    g_autoptr(GPtrArray) entries = pki_address_index_find(index, entry->addresses[0]);
    const CmsProfile *profile = cms_profile_of_key(pki_cert_key(entry->cert, NULL));

    for (unsigned i = 0; i < entries->len; i++) {
        const PkiEntry *other = entries->pdata[i];

        if (cms_profile_of_key(pki_cert_key(other->cert, NULL)) == profile
            && pki_keyring_check(keyring, other, entry->addresses[0], use, until, NULL))
            return true;
    }
    return false;
}

/* `index` has the entry and the others of its role. */
static void check_entry(const MilterGateway *gateway, const PkiAddressIndex *index, const PkiEntry *entry,
                        GPtrArray *findings)
{
    const PkiKeyring *keyring = gateway->keyring;
    PkiUse use = pki_cert_check_key_use(entry->cert, PKI_USE_ENCRYPT, NULL) ? PKI_USE_ENCRYPT : PKI_USE_SIGN;
    const char *remedy =
        entry->key ? "renew it, and keep the old key for decrypting" : "ask its owner for a new one";
    const char *address = entry->addresses[0];
    int64_t now = time(NULL), soon = now + NEAR_EXPIRY;
    g_autoptr(GError) unusable = NULL;

    /* The keyring has already warned of a certificate without an address. */
    if (!address
        || (pki_cert_not_after(entry->cert) < soon && has_successor(keyring, index, entry, use, soon)))
        return;
    if (pki_keyring_check(keyring, entry, address, use, now, &unusable)) {
        g_autofree char *date = text_date(pki_cert_not_after(entry->cert));

        if (pki_cert_not_after(entry->cert) < soon)
            finding_warn(findings, remedy, "%s: the certificate of %s expires on %s", entry->path, address,
                         date);
        return;
    }
    if (error_is(unusable, ERROR_REVOKED)) {
        if (has_successor(keyring, index, entry, use, now))
            return;
        if (entry->key)
            remedy =
                "import a certificate for a new key; if its owner has left, run \"sealgate cert retire\"";
    } else if (pki_cert_check_dates(entry->cert, now, NULL) && pki_cert_check_key_use(entry->cert, use, NULL)
               && error_is(unusable, ERROR_UNTRUSTED))
        remedy = pki_trust_check_use(pki_keyring_trust(keyring), entry->cert, use, NULL)
            ? "put its root CA into the trust folder and its intermediate CAs into the peers folder, or pin "
              "it in a [peer] section"
            : "if its CA issues only such certificates, set require_email_protection = no";
    g_autofree char *issuer_remedy = admin_check_issuer_remedy(gateway, entry->cert, unusable);
    finding_warn(findings, issuer_remedy ? issuer_remedy : remedy, "%s: the certificate of %s %s",
                 entry->path, address, unusable->message);
}

static void check_identity(const MilterGateway *gateway, const PkiEntry *identity, GPtrArray *findings)
{
    const PkiTrust *trust = pki_keyring_trust(gateway->keyring);
    g_autoptr(GPtrArray) issuers = pki_trust_issuers(trust, identity->cert);
    const GPtrArray *anchors = pki_keyring_anchors(gateway->keyring);
    bool is_local = false, has_issuer = issuers->len > 0 || X509_self_signed(identity->cert, false) == 1;

    if (!identity->addresses[0])
        return;
    for (char **address = identity->addresses; *address; address++)
        is_local |= config_is_local(gateway->config, *address) || address_is_glob(address_domain(*address));
    if (!is_local)
        finding_warn(findings, "add its domain to local_domains",
                     "%s: %s is not in local_domains, so its mail is not decrypted", identity->path,
                     identity->addresses[0]);
    for (unsigned i = 0; !has_issuer && i < anchors->len; i++)
        has_issuer =
            X509_check_issued(((const PkiEntry *)anchors->pdata[i])->cert, identity->cert) == X509_V_OK;
    if (!has_issuer && pki_cert_not_after(identity->cert) > time(NULL))
        finding_warn(
            findings,
            "copy its intermediate CAs into the identities folder, and its root CA into the trust folder",
            "%s: the CA of %s is unknown, so signatures carry no chain", identity->path,
            identity->addresses[0]);
}

static void check_anchor(const PkiEntry *anchor, GPtrArray *findings)
{
    int64_t end = pki_cert_not_after(anchor->cert), now = time(NULL);
    g_autofree char *name = pki_cert_label(anchor->cert);
    g_autofree char *date = text_date(end);

    if (end < now + NEAR_EXPIRY)
        finding_warn(findings, "get the new root certificate from the CA", "%s: the root \"%s\" %s on %s",
                     anchor->path, name, end < now ? "expired" : "expires", date);
}

static bool can_sign_in(const MilterGateway *gateway, const GPtrArray *identities,
                        const MilterResolvedRule *resolved)
{
    for (unsigned i = 0; i < identities->len; i++) {
        const PkiEntry *identity = identities->pdata[i];

        if (milter_resolved_rule_admits(resolved, pki_private_key_public(identity->key))
            && pki_keyring_check(gateway->keyring, identity, NULL, PKI_USE_SIGN, time(NULL), NULL)
            && cms_sign_check_key(identity->cert, identity->key, NULL))
            return true;
    }
    return false;
}

/* An identity needs a trusted chain only for the CAdES levels at which the signature refers to the chain. */
static void check_chains(const MilterGateway *gateway, const GPtrArray *identities, const ConfigRule *rule,
                         const MilterResolvedRule *resolved, GPtrArray *findings)
{
    for (unsigned i = 0; i < identities->len; i++) {
        const PkiEntry *identity = identities->pdata[i];
        PkiCheck check = {PKI_USE_SIGN, time(NULL), .address = identity->addresses[0]};
        g_autoptr(GError) cause = NULL;

        if (milter_resolved_rule_admits(resolved, pki_private_key_public(identity->key))
            && pki_keyring_check(gateway->keyring, identity, check.address, check.use, check.at, NULL)
            && !pki_trust_check(resolved->cades.trust, identity->cert, &check, &cause))
            finding_warn(
                findings, "put its root CA into the trust folder",
                "%s:%u: [rule %s] defers mail signed with %s, as %s needs a chain and the certificate %s",
                gateway->config->path, rule->section.line, rule->section.name, identity->path,
                cms_cades_level_title(resolved->cades.level), cause->message);
    }
}

/* What the rule does with mail to a recipient who has no certificate. */
static const char *fallback_verb(const ConfigRule *rule)
{
    static const char *const verbs[] = {[CONFIG_REFUSE] = "refuses",
                                        [CONFIG_BOUNCE] = "bounces",
                                        [CONFIG_HOLD] = "holds",
                                        [CONFIG_RELAY] = "relays as plaintext"};

    return verbs[rule->without_certificate.kind];
}

/* False if only a directory could tell, or if the store cannot be read. */
static bool lacks_certificate(const MilterGateway *gateway, const char *to)
{
    g_auto(MilterInquiry) inquiry = milter_inquiry_open(gateway);
    g_autofree char *address = address_normalize(to);
    bool lacks = gateway->directories->len == 0;

    /* The gate encrypts to each member of a list. */
    if (gateway->config->gate.host && milter_lookup_known_person(inquiry.plan, address)->is_list)
        return false;
    for (MilterSource source = 0; lacks && source < MILTER_SOURCES; source++) {
        g_autoptr(GPtrArray) entries = milter_lookup_find(inquiry.plan, source, address, NULL);

        lacks = entries && entries->len == 0;
    }
    return lacks;
}

static void check_rule(const MilterGateway *gateway, const GPtrArray *identities, const ConfigRule *rule,
                       GPtrArray *findings)
{
    const char *path = gateway->config->path;
    const MilterResolvedRule *resolved = g_hash_table_lookup(gateway->resolved_rules, rule);

    if (rule->sign != CONFIG_NO && resolved->cades.level >= CMS_CADES_C)
        check_chains(gateway, identities, rule, resolved, findings);
    if (rule->sign != CONFIG_NO && !can_sign_in(gateway, identities, resolved))
        finding_warn(findings, "add a key with its certificate",
                     "%s:%u: [rule %s] asks for a signature, but no identity can sign%s", path,
                     rule->section.line, rule->section.name, rule->profiles ? " in the rule's profiles" : "");
    for (char **to = rule->encrypt == CONFIG_REQUIRED && !rule->secret ? rule->to : NULL; to && *to; to++) {
        if (!address_is_glob(*to) && !(rule->except_to && config_any_matches(rule->except_to, *to))
            && lacks_certificate(gateway, *to))
            finding_warn(findings, "put a certificate into the peers folder",
                         "%s:%u: [rule %s] %s all mail to %s, who has no certificate", path,
                         rule->section.line, rule->section.name, fallback_verb(rule), *to);
    }
}

static void count_imported(const PkiStored *stored, void *count)
{
    *(unsigned *)count += stored->origin == PKI_IMPORTED && *stored->address;
}

/* Returns the number of imported certificates. */
static unsigned check_store(const MilterGateway *gateway, GPtrArray *findings)
{
    g_autoptr(GError) trouble = NULL;
    unsigned imported = 0;

    if (!pki_store_visit(gateway->store, NULL, count_imported, &imported, &trouble))
        finding_warn(findings,
                     gateway->config->store ? "fix it, as mail that needs the store is deferred until then"
                                            : "fix it, or move the file away and restore it, as mail that "
                                              "needs the store is deferred until then",
                     "%s", trouble->message);
    return imported;
}

static bool is_retired(const MilterGateway *gateway, const PkiEntry *entry)
{
    return pki_marked_keys_has(gateway->marks, entry->cert, PKI_RETIRED);
}

/* A store that cannot be read has its own finding. The other checks then go on without it. */
static void use_what_is_known(const MilterGateway *gateway)
{
    bool has_store = pki_marked_keys_update(gateway->marks, g_get_monotonic_time(), NULL);

    if (!has_store)
        pki_keyring_set_marks(gateway->keyring, NULL);
    if (gateway->revocation) {
        pki_revocation_stay_offline(gateway->revocation);
        pki_revocation_use_store(gateway->revocation, has_store ? gateway->store : NULL, false);
    }
}

static void check_keys(const MilterGateway *gateway, const GPtrArray *identities, unsigned *imported,
                       GPtrArray *findings)
{
    const GPtrArray *anchors = pki_keyring_anchors(gateway->keyring);
    g_autoptr(PkiAddressIndex) own = pki_address_index_new(identities);
    const PkiAddressIndex *peers = pki_keyring_peers(gateway->keyring);

    for (unsigned i = 0; i < identities->len; i++) {
        if (is_retired(gateway, identities->pdata[i]))
            continue;
        check_entry(gateway, own, identities->pdata[i], findings);
        check_identity(gateway, identities->pdata[i], findings);
    }
    admin_check_trials(gateway, identities, findings);
    for (unsigned i = 0; i < pki_address_index_all(peers)->len; i++)
        if (!is_retired(gateway, pki_address_index_all(peers)->pdata[i]))
            check_entry(gateway, peers, pki_address_index_all(peers)->pdata[i], findings);
    *imported = check_store(gateway, findings);
    for (unsigned i = 0; i < gateway->config->rules->len; i++)
        check_rule(gateway, identities, gateway->config->rules->pdata[i], findings);
    for (unsigned i = 0; i < anchors->len; i++)
        check_anchor(anchors->pdata[i], findings);
    if (identities->len > 0 && !gateway->config->reinject.host && !gateway->config->reinject_inbound.host)
        finding_warn(findings, "add \"reinject\" to [gateway]",
                     "%s: incoming mail is deferred if only some of its recipients can decrypt it",
                     gateway->config->path);
    admin_check_roots(gateway, findings);
}

/* The milter does not log this at its start: such a policy works as it says, for the recipients that it sees.
 */
static void check_gate(const Config *config, GPtrArray *findings)
{
    for (unsigned i = 0; !config->gate.host && i < config->rules->len; i++) {
        const ConfigRule *rule = config->rules->pdata[i];

        if (!config_may_require_encryption(rule))
            continue;
        finding_warn(
            findings,
            "add \"gate = 127.0.0.1:10028\" to [gateway], and then run \"sealgate check --postfix\", which "
            "prints the lines for Postfix; for Sendmail, see its guide",
            "%s:%u: [rule %s] requires encryption, but there is no gate: its recipients can still get "
            "plaintext through aliases, lists, forwards and the MTA's bcc settings, and in mail for which "
            "the "
            "MTA skips the milter",
            config->path, rule->section.line, rule->section.name);
        return;
    }
}

bool admin_check(MilterGateway *gateway, AdminCheck *check, GError **error)
{
    unsigned imported;
    g_autoptr(ConfigAccount) account =
        gateway->config->user ? config_account_find(gateway->config, error) : NULL;
    if (gateway->config->user && !account)
        return false;

    g_autoptr(GPtrArray) identities = pki_identity_source_list(gateway->identities, error);
    if (!identities)
        return false;
    use_what_is_known(gateway);

    check->findings = finding_array_new();
    if (!admin_check_store_presence(gateway, check->findings, error))
        return false;
    admin_check_files(gateway, check->findings);
    check_keys(gateway, identities, &imported, check->findings);
    admin_check_own_peers(gateway, check->findings);
    admin_check_archives(gateway, time(NULL) + NEAR_EXPIRY, check->findings);
    admin_check_people(gateway, identities, check->findings);
    admin_check_partners(gateway, time(NULL) + NEAR_EXPIRY, check->findings);
    admin_check_reprocess(gateway->config, check->findings);
    check_gate(gateway->config, check->findings);
    admin_check_reload(gateway->config, check->findings);
    check->rules = gateway->config->rules->len;
    check->identities = identities->len;
    check->peers = pki_address_index_all(pki_keyring_peers(gateway->keyring))->len + imported;
    check->public_roots = gateway->public_roots;
    check->roots = pki_keyring_anchors(gateway->keyring)->len;
    return true;
}

void admin_check_clear(AdminCheck *check)
{
    g_clear_pointer(&check->findings, g_ptr_array_unref);
}

bool admin_check_postfix(const Config *config, const char *folder, AdminPostfixCheck *check, GError **error)
{
    g_autoptr(PostfixSettings) settings = postfix_settings_read(folder, error);

    if (!settings)
        return false;
    check->folder = g_strdup(postfix_get(settings, NULL, "config_directory"));
    check->findings = postfix_audit(settings, config);
    postfix_aliases_check(settings, config, check->findings);
    for (unsigned i = 0; i < check->findings->len; i++)
        check->errors += ((const Finding *)check->findings->pdata[i])->severity == FINDING_ERROR;
    return true;
}

void admin_postfix_check_clear(AdminPostfixCheck *check)
{
    g_clear_pointer(&check->folder, g_free);
    g_clear_pointer(&check->findings, g_ptr_array_unref);
}
