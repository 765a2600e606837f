#include "milter/gateway/gateway_private.h"

#include "base/budget.h"
#include "cms/profile/profile.h"
#include "config/account.h"
#include "pki/db/presence.h"
#include "pki/keyfile/crl.h"
#include "pki/ldap/directory.h"

#include <unistd.h>

static bool fail_in_section(const Config *config, const char *kind, const ConfigSection *section,
                            GError **error)
{
    g_prefix_error(error, "%s:%u: [%s %s]: ", config->path, section->line, kind, section->name);
    return false;
}

static bool check_gate(const Config *config, GError **error)
{
    if (config->gate.host && !config->reinject.host)
        return fail(error, ERROR_USAGE,
                    "%s:%u: [gateway] has \"gate\", which needs a listener for its copies; add \"reinject\"",
                    config->path, config->line);
    if (config->gate.host
        && (config->gate.port == config->reinject.port || config->gate.port == config->reinject_inbound.port))
        return fail(
            error, ERROR_USAGE,
            "%s:%u: in [gateway], the gate has the port of a re-injection listener; give it its own port",
            config->path, config->line);
    for (unsigned i = 0; !config->gate.host && i < config->rules->len; i++) {
        const ConfigRule *rule = config->rules->pdata[i];

        if (rule->without_certificate.kind == CONFIG_BOUNCE
            || rule->without_certificate.kind == CONFIG_HOLD) {
            error_set(error, ERROR_USAGE,
                      "only the gate can bounce or hold one recipient; add \"gate = 127.0.0.1:10028\" to "
                      "[gateway], and set up the mail server for it");
            return fail_in_section(config, "rule", &rule->section, error);
        }
    }
    return true;
}

static bool load_rules(MilterGateway *gateway, GError **error)
{
    const Config *config = gateway->config;

    for (unsigned i = 0; i < config->rules->len; i++) {
        ConfigRule *rule = config->rules->pdata[i];
        MilterResolvedRule *resolved =
            milter_resolved_rule_load(config, rule, pki_keyring_trust(gateway->keyring), error);

        if (!resolved)
            return fail_in_section(config, "rule", &rule->section, error);
        g_hash_table_insert(gateway->resolved_rules, rule, resolved);
        if (!milter_secret_check_rule(gateway->secrets, rule, resolved, error))
            return fail_in_section(config, "rule", &rule->section, error);
    }
    return true;
}

static bool add_identity(PkiKeyring *keyring, const ConfigIdentity *identity, GError **error)
{
    g_autoptr(GStrvBuilder) builder = g_strv_builder_new();

    if (identity->keys)
        g_strv_builder_addv(builder, (const char **)identity->keys);
    if (identity->certs)
        g_strv_builder_addv(builder, (const char **)identity->certs);

    g_auto(GStrv) files = g_strv_builder_end(builder);
    PkiBinding binding = {PKI_IDENTITIES, files, identity->addresses, identity->logins,
                          identity->password_file};
    return pki_keyring_add_binding(keyring, &binding, error);
}

static bool load_secrets(const Config *config, PkiKeyring *keyring, GPtrArray *secrets, GError **error)
{
    for (unsigned i = 0; i < config->secret_sections->len; i++) {
        MilterSecret *secret = milter_secret_load(config->secret_sections->pdata[i], error);

        if (!secret)
            return fail_in_section(config, "secret", config->secret_sections->pdata[i], error);
        g_ptr_array_add(secrets, secret);
        pki_keyring_guard_secret(keyring, secret->section->key_file);
    }
    return true;
}

static bool load_directories(const Config *config, PkiKeyring *keyring, GPtrArray *directories,
                             GError **error)
{
    for (unsigned i = 0; i < config->directory_sections->len; i++) {
        const ConfigDirectory *given = config->directory_sections->pdata[i];
        PkiDirectorySettings settings = {given->section.name,  given->url,     given->base, given->bind_dn,
                                         given->password_file, given->ca,      given->tls,  given->addresses,
                                         given->attributes,    given->timeout, given->cache};
        PkiDirectory *directory = pki_directory_new(&settings, error);

        if (!directory)
            return fail_in_section(config, "directory", &given->section, error);
        g_ptr_array_add(directories, directory);
        if (given->password_file)
            pki_keyring_guard_secret(keyring, given->password_file);
    }
    return true;
}

static bool load_sections(const Config *config, PkiKeyring *keyring, GError **error)
{
    for (unsigned i = 0; i < config->identity_sections->len; i++)
        if (!add_identity(keyring, config->identity_sections->pdata[i], error))
            return fail_in_section(config, "identity", config->identity_sections->pdata[i], error);
    for (unsigned i = 0; i < config->peer_sections->len; i++) {
        const ConfigPeer *peer = config->peer_sections->pdata[i];
        PkiBinding binding = {PKI_PEERS, peer->certs, peer->addresses, .pinned = peer->pinned};

        if (!pki_keyring_add_binding(keyring, &binding, error))
            return fail_in_section(config, "peer", &peer->section, error);
    }
    for (unsigned i = 0; i < config->trust_sections->len; i++) {
        const ConfigTrust *trust = config->trust_sections->pdata[i];

        if (!pki_keyring_add_binding(keyring, &(PkiBinding){PKI_TRUST, trust->certs, trust->addresses},
                                     error))
            return fail_in_section(config, "trust", &trust->section, error);
    }
    if (!config->require_email_protection)
        pki_keyring_admit_any_purpose(keyring);
    return true;
}

static bool add_folder(PkiKeyring *keyring, PkiRole role, const char *folder, GError **error)
{
    return !folder || pki_keyring_add_folder(keyring, role, folder, error);
}

/* If the user does not exist, the milter and `check` report that themselves. */
static PkiStore *sqlite_store(const Config *config)
{
    g_autoptr(ConfigAccount) account =
        config->user && geteuid() == 0 ? config_account_find(config, NULL) : NULL;

    return pki_store_sqlite(config->state, account ? &(PkiOwner){account->uid, account->gid} : NULL);
}

PkiStore *milter_store_load(const Config *config, GError **error)
{
    if (!config->store && config->store_password_file)
        return fail_null(error, ERROR_USAGE,
                         "%s: store_password_file in [gateway] is for PostgreSQL; add store = "
                         "postgresql://USER@HOST/DATABASE, or remove it",
                         config->path);

    g_autofree char *record = pki_record_path(config->path);
    PkiStore *store = config->store ? pki_store_postgresql(config->store, config->store_password_file, error)
                                    : sqlite_store(config);
    if (store)
        pki_store_watch(store, record);
    else
        g_prefix_error(error, "%s: store in [gateway]: ", config->path);
    return store;
}

static bool load_store(MilterGateway *gateway, GError **error)
{
    const Config *config = gateway->config;

    gateway->store = milter_store_load(config, error);
    gateway->marks = pki_marked_keys_new(gateway->store, config->state);
    if (gateway->store && config->store_password_file)
        pki_keyring_guard_secret(gateway->keyring, config->store_password_file);
    return gateway->store != NULL;
}

bool milter_gateway_add_crl_files(const MilterGateway *gateway, PkiRevocation *revocation, GError **error)
{
    g_autoptr(GPtrArray) crls = pki_crls_new();

    file_watch_begin_recording(gateway->watch);
    bool read = !gateway->config->crls || pki_crls_read_folder(crls, gateway->config->crls, error);
    file_watch_end_recording();
    for (unsigned i = 0; read && i < crls->len; i++)
        pki_revocation_add_crl(revocation, crls->pdata[i]);
    return read;
}

static bool load_revocation(MilterGateway *gateway, GError **error)
{
    const Config *config = gateway->config;

    if (config->revocation == CONFIG_REVOCATION_OFF)
        return true;
    gateway->revocation = pki_revocation_new(config->revocation == CONFIG_REVOCATION_HARD);
    pki_revocation_use_store(gateway->revocation, gateway->store, config->mode != CONFIG_OBSERVE);
    pki_revocation_use_directories(gateway->revocation, gateway->directories);
    return milter_gateway_add_crl_files(gateway, gateway->revocation, error);
}

static bool is_local(const void *config, const char *address)
{
    return config_is_local(config, address);
}

bool milter_gateway_begin_keyring(MilterGateway *gateway, GError **error)
{
    gateway->keyring = pki_keyring_new();
    gateway->resolved_rules =
        g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)milter_resolved_rule_free);
    if (gateway->key_files)
        pki_keyring_use_cache(gateway->keyring, gateway->key_files);
    return load_sections(gateway->config, gateway->keyring, error);
}

bool milter_gateway_finish_keyring(MilterGateway *gateway, GError **error)
{
    const Config *config = gateway->config;
    PkiKeyring *keyring = gateway->keyring;

    pki_trust_set_store(pki_keyring_edit_trust(keyring), gateway->store);
    pki_trust_set_public_roots(pki_keyring_edit_trust(keyring), gateway->public_roots, is_local, config);
    pki_keyring_set_marks(keyring, gateway->marks);
    pki_keyring_set_revocation(keyring, gateway->revocation);
    if (!add_folder(keyring, PKI_TRUST, config->trust, error)
        || !add_folder(keyring, PKI_IDENTITIES, config->identities, error)
        || !add_folder(keyring, PKI_PEERS, config->peers, error))
        return false;
    gateway->identities = pki_keyring_seal(keyring);
    return true;
}

bool milter_gateway_load_people(MilterGateway *gateway, GError **error)
{
    g_autoptr(GPtrArray) identities = pki_identity_source_list(gateway->identities, error);

    file_watch_begin_recording(gateway->watch);
    gateway->people =
        identities ? milter_people_new(gateway->config, identities, gateway->directories, error) : NULL;
    file_watch_end_recording();
    return gateway->people != NULL;
}

/* A stranger's dead address may delay inbound mail for an hour. Outgoing mail waits a day, because afterwards
 * it may leave as plaintext. */
static bool load_chain_sources(MilterGateway *gateway, GError **error)
{
    const Config *config = gateway->config;
    PkiFetcherSettings settings = {config->issuer_networks, config_networks_contain,
                                   G_TIME_SPAN_HOUR / G_TIME_SPAN_SECOND};

    if (config->fetch_issuers) {
        gateway->signer_fetcher = pki_issuer_fetcher_new(&settings);
        settings.patience = G_TIME_SPAN_DAY / G_TIME_SPAN_SECOND;
        gateway->peer_fetcher = pki_issuer_fetcher_new(&settings);
    }
    if (!config->public_roots.on)
        return true;

    gateway->public_roots = pki_public_roots_read(config->public_roots.module, error);
    if (!gateway->public_roots)
        g_prefix_error(error, "%s: public_roots in [gateway]: ", config->path);
    return gateway->public_roots != NULL;
}

/* The digests that are not weak. */
static GPtrArray *digest_names(void)
{
    GPtrArray *names = g_ptr_array_new_null_terminated(16, NULL, true);

    CMS_EACH_ROW (profile, digest, digests)
        if (!digest->weak && !g_ptr_array_find_with_equal_func(names, digest->name, g_str_equal, NULL))
            g_ptr_array_add(names, (char *)digest->name);
    return names;
}

static Config *load_policy(const char *path, bool with_keys, GError **error)
{
    g_autoptr(GPtrArray) digests = digest_names();
    ConfigWords words = {cms_profile_names(), cms_profile_cipher_names(), cms_variant_names,
                         cms_cades_level_words, (const char *const *)digests->pdata};

    return (with_keys ? config_load : config_load_without_keys)(path, &words, error);
}

Config *milter_policy_load(const char *path, GError **error)
{
    return load_policy(path, true, error);
}

Config *milter_policy_load_without_keys(const char *path, GError **error)
{
    return load_policy(path, false, error);
}

/* Any problem with a file that the policy names counts as a configuration error. */
static MilterGateway *fail_as_configuration(GError **error)
{
    if (error && *error)
        (*error)->code = ERROR_USAGE;
    return NULL;
}

/* Takes over both `config` and `watch`, which may be NULL. */
static MilterGateway *gateway_new(Config *config, FileWatch *watch, GError **error)
{
    g_autoptr(MilterGateway) gateway = g_atomic_rc_box_new0(MilterGateway);
    g_auto(Budget) budget; /* applies the policy's limits to each key file */

    budget_open(&budget, &config->limits, 0);

    gateway->config = config;
    gateway->watch = watch;
    gateway->key_files = watch ? pki_file_cache_new(watch) : NULL;
    gateway->sharers = g_new(int, 1);
    *gateway->sharers = 1;
    gateway->directories = g_ptr_array_new_with_free_func((GDestroyNotify)pki_directory_free);
    gateway->secrets = g_ptr_array_new_with_free_func((GDestroyNotify)milter_secret_free);
    if (check_gate(config, error) && milter_gateway_begin_keyring(gateway, error)
        && load_secrets(config, gateway->keyring, gateway->secrets, error) && load_rules(gateway, error)
        && load_directories(config, gateway->keyring, gateway->directories, error)
        && load_store(gateway, error) && load_revocation(gateway, error) && load_chain_sources(gateway, error)
        && milter_gateway_finish_keyring(gateway, error) && milter_gateway_load_people(gateway, error))
        return g_steal_pointer(&gateway);
    return fail_as_configuration(error);
}

MilterGateway *milter_gateway_new(Config *config, GError **error)
{
    return gateway_new(config, NULL, error);
}

MilterGateway *milter_gateway_new_watched(Config *config, GError **error)
{
    return gateway_new(config, file_watch_new(), error);
}

MilterGateway *milter_gateway_load(const char *policy_path, GError **error)
{
    Config *config = milter_policy_load(policy_path, error);

    return config ? milter_gateway_new(config, error) : fail_as_configuration(error);
}

/* What a refreshed gateway shares with the one before it. */
static void clear_shared(MilterGateway *gateway)
{
    g_clear_pointer(&gateway->config, config_free);
    g_ptr_array_unref(gateway->directories);
    g_ptr_array_unref(gateway->secrets);
    pki_public_roots_free(gateway->public_roots);
    pki_issuer_fetcher_free(gateway->signer_fetcher);
    pki_issuer_fetcher_free(gateway->peer_fetcher);
    pki_marked_keys_free(gateway->marks);
    pki_store_free(gateway->store);
    g_clear_pointer(&gateway->key_files, pki_file_cache_unref);
    file_watch_free(gateway->watch);
    g_free(gateway->sharers);
}

static void gateway_clear(void *data)
{
    MilterGateway *gateway = data;

    pki_revocation_free(gateway->revocation); /* first, as its thread uses the directories and the store */
    g_clear_pointer(&gateway->people, milter_people_unref);
    g_clear_pointer(&gateway->resolved_rules, g_hash_table_unref);
    pki_identity_source_free(gateway->identities);
    pki_keyring_free(gateway->keyring);
    if (g_atomic_int_dec_and_test(gateway->sharers))
        clear_shared(gateway);
}

MilterGateway *milter_gateway_ref(MilterGateway *gateway)
{
    return g_atomic_rc_box_acquire(gateway);
}

void milter_gateway_unref(MilterGateway *gateway)
{
    g_atomic_rc_box_release_full(gateway, gateway_clear);
}
