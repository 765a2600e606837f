#include "config/schema.h"

static const ConfigKey gateway_keys[] = {
    {"mode", &config_type_working_mode, offsetof(Config, mode), "enforce"},
    {"socket", &config_type_socket, offsetof(Config, socket), "unix:/run/sealgate/milter.sock"},
    {"socket_mode", &config_type_mode, offsetof(Config, socket_mode), "0660"},
    {"user", &config_type_text, offsetof(Config, user)},
    {"hostname", &config_type_hostname, offsetof(Config, hostname)},
    {"local_domains", &config_type_domains, offsetof(Config, local_domains), .required = true},
    {"trusted_networks", &config_type_networks, offsetof(Config, trusted_networks)},
    {"reinject", &config_type_endpoint, offsetof(Config, reinject)},
    {"reinject_inbound", &config_type_endpoint, offsetof(Config, reinject_inbound)},
    {"reinject_timeout", &config_type_seconds, offsetof(Config, reinject_timeout), "60"},
    {"stop_timeout", &config_type_seconds, offsetof(Config, stop_timeout), "30"},
    {"spool_memory", &config_type_size, offsetof(Config, spool_memory), "32M"},
    {"state", &config_type_path, offsetof(Config, state), "/var/lib/sealgate"},
    {"store", &config_type_store, offsetof(Config, store)},
    {"store_password_file", &config_type_secret_file, offsetof(Config, store_password_file)},
    {"log", &config_type_log, offsetof(Config, log), "stderr"},
    {"log_format", &config_type_log_format, offsetof(Config, log_format), "text"},
    {"metrics", &config_type_loopback, offsetof(Config, metrics)},
    {"identities", &config_type_path, offsetof(Config, identities)},
    {"peers", &config_type_path, offsetof(Config, peers)},
    {"trust", &config_type_path, offsetof(Config, trust)},
    {"crls", &config_type_path, offsetof(Config, crls)},
    {"revocation", &config_type_revocation, offsetof(Config, revocation), "soft"},
    {"timestamp_authority", &config_type_url, offsetof(Config, authority.url)},
    {"timestamp_digest", &config_type_digest, offsetof(Config, authority.digest)},
    {"grace_period", &config_type_duration, offsetof(Config, grace_period)},
    {"require_email_protection", &config_type_bool, offsetof(Config, require_email_protection), "yes"},
    {"learn", &config_type_bool, offsetof(Config, learn), "yes"},
    {"signatures", &config_type_signatures, offsetof(Config, signatures), "keep"},
    {"sign_signed", &config_type_bool, offsetof(Config, sign_signed), "no"},
    {"sign_bounces", &config_type_bool, offsetof(Config, sign_bounces), "no"},
    {"sign_invitations", &config_type_bool, offsetof(Config, sign_invitations), "no"},
    {"max_message_size", &config_type_size, offsetof(Config, limits.message_size)},
    {"max_mime_depth", &config_type_count, offsetof(Config, limits.mime_depth)},
    {"max_mime_parts", &config_type_count, offsetof(Config, limits.mime_parts)},
    {"max_layers", &config_type_count, offsetof(Config, limits.layers)},
    {"max_asn1_depth", &config_type_count, offsetof(Config, limits.asn1_depth)},
    {"max_signers", &config_type_count, offsetof(Config, limits.signers)},
    {"max_certificates", &config_type_count, offsetof(Config, limits.certificates)},
    {"max_recipients", &config_type_count, offsetof(Config, limits.recipients)},
    {"max_key_bits", &config_type_count, offsetof(Config, limits.key_bits)},
    {"max_key_tries", &config_type_count, offsetof(Config, limits.key_tries)},
    {"max_structure_size", &config_type_size, offsetof(Config, limits.structure_size)},
    {"max_content_passes", &config_type_count, offsetof(Config, limits.passes)},
    {"max_signature_checks", &config_type_count, offsetof(Config, limits.signature_checks)},
    {"max_kdf_iterations", &config_type_count, offsetof(Config, limits.iterations)},
    {"max_revocation_fetches", &config_type_count, offsetof(Config, limits.fetches)},
    {NULL},
};

static const ConfigKey rule_keys[] = {
    {"to", &config_type_addresses, offsetof(ConfigRule, to)},
    {"from", &config_type_senders, offsetof(ConfigRule, from)},
    {"subject", &config_type_subjects, offsetof(ConfigRule, subject)},
    {"sign", &config_type_demand, offsetof(ConfigRule, sign), "no"},
    {"encrypt", &config_type_demand, offsetof(ConfigRule, encrypt), "no"},
    {"profile", &config_type_profiles, offsetof(ConfigRule, profiles)},
    {"cipher", &config_type_ciphers, offsetof(ConfigRule, ciphers)},
    {"variant", &config_type_variants, offsetof(ConfigRule, variants)},
    {"secret", &config_type_text, offsetof(ConfigRule, secret)},
    {"format", &config_type_format, offsetof(ConfigRule, format), "detached"},
    {"cades", &config_type_level, offsetof(ConfigRule, cades)},
    {"signature_policy", &config_type_text, offsetof(ConfigRule, signature_policy)},
    {"signature_policy_uri", &config_type_any_url, offsetof(ConfigRule, signature_policy_uri)},
    {"signature_policy_file", &config_type_path, offsetof(ConfigRule, signature_policy_file)},
    {"timestamp_authority", &config_type_url, offsetof(ConfigRule, authority.url)},
    {"timestamp_digest", &config_type_digest, offsetof(ConfigRule, authority.digest)},
    {NULL},
};

static const ConfigKey identity_keys[] = {
    {"addresses", &config_type_addresses, offsetof(ConfigIdentity, addresses)},
    {"key", &config_type_paths, offsetof(ConfigIdentity, keys)},
    {"cert", &config_type_paths, offsetof(ConfigIdentity, certs)},
    {"password_file", &config_type_secret_file, offsetof(ConfigIdentity, password_file)},
    {"logins", &config_type_logins, offsetof(ConfigIdentity, logins)},
    {NULL},
};

static const ConfigKey peer_keys[] = {
    {"addresses", &config_type_addresses, offsetof(ConfigPeer, addresses)},
    {"cert", &config_type_paths, offsetof(ConfigPeer, certs), .required = true},
    {"pinned", &config_type_bool, offsetof(ConfigPeer, pinned), "no"},
    {NULL},
};

static const ConfigKey secret_keys[] = {
    {"addresses", &config_type_addresses, offsetof(ConfigSecret, addresses), .required = true},
    {"key_file", &config_type_secret_file, offsetof(ConfigSecret, key_file), .required = true},
    {"key_id", &config_type_text, offsetof(ConfigSecret, key_id), .required = true},
    {NULL},
};

static const ConfigKey trust_keys[] = {
    {"addresses", &config_type_addresses, offsetof(ConfigTrust, addresses), .required = true},
    {"cert", &config_type_paths, offsetof(ConfigTrust, certs), .required = true},
    {NULL},
};

static const ConfigKey directory_keys[] = {
    {"url", &config_type_any_url, offsetof(ConfigDirectory, url), .required = true},
    {"base", &config_type_text, offsetof(ConfigDirectory, base), .required = true},
    {"bind_dn", &config_type_text, offsetof(ConfigDirectory, bind_dn)},
    {"password_file", &config_type_secret_file, offsetof(ConfigDirectory, password_file)},
    {"tls", &config_type_bool, offsetof(ConfigDirectory, tls), "yes"},
    {"ca", &config_type_path, offsetof(ConfigDirectory, ca)},
    {"addresses", &config_type_addresses, offsetof(ConfigDirectory, addresses)},
    {"attributes", &config_type_names, offsetof(ConfigDirectory, attributes)},
    {"timeout", &config_type_seconds, offsetof(ConfigDirectory, timeout), "5"},
    {"cache", &config_type_seconds, offsetof(ConfigDirectory, cache), "300"},
    {NULL},
};

const ConfigKind config_kinds[] = {
    {"gateway", gateway_keys},
    {"rule", rule_keys, sizeof(ConfigRule), offsetof(Config, rules)},
    {"identity", identity_keys, sizeof(ConfigIdentity), offsetof(Config, identity_sections)},
    {"peer", peer_keys, sizeof(ConfigPeer), offsetof(Config, peer_sections)},
    {"trust", trust_keys, sizeof(ConfigTrust), offsetof(Config, trust_sections)},
    {"secret", secret_keys, sizeof(ConfigSecret), offsetof(Config, secret_sections)},
    {"directory", directory_keys, sizeof(ConfigDirectory), offsetof(Config, directory_sections)},
    {NULL},
};
