/* The policy file, read and checked. A Config owns all that it points to and never changes once loaded.
 * Paths are absolute; addresses, patterns and domains are normalised (base/address.h); an absent list is
 * NULL. */
#pragma once

#include "base/error.h"
#include "base/limits.h"
#include "base/text.h"

typedef enum {
    CONFIG_NO,
    CONFIG_IF_POSSIBLE,
    CONFIG_REQUIRED,
} ConfigDemand;

typedef enum {
    CONFIG_FORMAT_DETACHED,
    CONFIG_FORMAT_OPAQUE,
} ConfigFormat;

typedef enum {
    CONFIG_SIGNATURES_KEEP,
    CONFIG_SIGNATURES_STRIP,
} ConfigSignatures;

typedef enum {
    CONFIG_REVOCATION_OFF,
    CONFIG_REVOCATION_SOFT,
    CONFIG_REVOCATION_HARD,
} ConfigRevocation;

typedef enum {
    CONFIG_ENFORCE,
    CONFIG_OBSERVE,
} ConfigMode;

typedef enum {
    CONFIG_LOG_STDERR,
    CONFIG_LOG_SYSLOG,
} ConfigLog;

typedef enum {
    CONFIG_LOG_TEXT,
    CONFIG_LOG_JSON,
} ConfigLogFormat;

/* The first member of every named section. */
typedef struct {
    char *name;
    unsigned line;
} ConfigSection;

/* A time-stamp authority. */
typedef struct {
    char *url, *digest;
} ConfigAuthority;

typedef struct {
    ConfigSection section;
    GStrv to, from, subject; /* globs */
    ConfigDemand sign, encrypt;
    GStrv profiles; /* in order of preference */
    GStrv ciphers;  /* each replaces the default of the profile that it belongs to */
    GStrv variants; /* departures from what is sent by default */
    char *secret;   /* the name of a pre-shared key, to use in place of certificates */
    ConfigFormat format;
    unsigned cades; /* an index into the words for levels */
    char *signature_policy, *signature_policy_uri, *signature_policy_file;
    ConfigAuthority authority;
} ConfigRule;

typedef struct {
    ConfigSection section;
    GStrv addresses; /* if absent, those that the certificates name */
    GStrv keys, certs;
    char *password_file;
    GStrv logins; /* who may sign with it, beside the address's owner */
} ConfigIdentity;

typedef struct {
    ConfigSection section;
    GStrv addresses; /* if absent, those that the certificates name */
    GStrv certs;
    bool pinned;
} ConfigPeer;

typedef struct {
    ConfigSection section;
    GStrv addresses; /* the local recipients for whom it decrypts */
    char *key_file, *key_id;
} ConfigSecret;

typedef struct {
    ConfigSection section;
    GStrv addresses; /* all that its anchors may vouch for */
    GStrv certs;
} ConfigTrust;

typedef struct {
    ConfigSection section;
    char *url, *base, *bind_dn, *password_file, *ca;
    bool tls;
    GStrv addresses; /* the recipients that it covers; if absent, all */
    GStrv attributes;
    unsigned timeout, cache; /* seconds */
} ConfigDirectory;

typedef struct {
    char *host;
    unsigned port;
} ConfigEndpoint;

/* For the subject of incoming mail. Each text is in brackets. */
typedef struct {
    bool on;
    char *verified, *unverified, *decrypted;
} ConfigTags;

typedef struct {
    char *path;    /* of the policy file, as it was given */
    unsigned line; /* of [gateway] */
    char *socket;  /* in libmilter's form: unix:PATH, inet:PORT@HOST or inet6:PORT@HOST */
    unsigned socket_mode;
    char *user; /* NAME or NAME:GROUP; NULL if absent */
    char *hostname;
    GStrv local_domains;             /* globs */
    GStrv trusted_networks;          /* addresses with an optional prefix length */
    ConfigEndpoint reinject;         /* host is NULL if absent */
    ConfigEndpoint reinject_inbound; /* likewise; for mail that was not submitted */
    unsigned reinject_timeout;       /* seconds for all the copies of one message */
    uint64_t message_size_limit;     /* the MTA's, in bytes; 0 if absent */
    uint64_t spool_memory;
    unsigned stop_timeout; /* seconds for the messages that are still arriving */
    char *state;
    char *store, *store_password_file; /* a PostgreSQL URL; NULL for SQLite in `state` */
    ConfigMode mode;
    ConfigLog log;
    ConfigLogFormat log_format;
    ConfigEndpoint metrics;                  /* host is NULL if absent */
    char *identities, *peers, *trust, *crls; /* folders; NULL if absent */
    ConfigRevocation revocation;
    ConfigAuthority authority; /* for rules that name none */
    int64_t grace_period;      /* seconds */
    ConfigSignatures signatures;
    ConfigTags tags;
    bool sign_signed, sign_bounces, sign_invitations; /* lift the exemptions from signing */
    bool encrypt_invitations;                         /* under if-possible */
    bool require_email_protection, learn;
    Limits limits;
    GPtrArray *rules;              /* of ConfigRule, in the file's order */
    GPtrArray *identity_sections;  /* of ConfigIdentity */
    GPtrArray *peer_sections;      /* of ConfigPeer */
    GPtrArray *secret_sections;    /* of ConfigSecret */
    GPtrArray *trust_sections;     /* of ConfigTrust */
    GPtrArray *directory_sections; /* of ConfigDirectory */
} Config;

/* The words that only the layers with the algorithms know, each a NULL-terminated list. */
typedef struct {
    const char *const *profiles;
    const char *const *ciphers;
    const char *const *variants;
    const char *const *levels; /* of CAdES; the first is the default */
    const char *const *digests;
} ConfigWords;

/* Any fault is ERROR_USAGE with FILE:LINE, or ERROR_SYSTEM if the file cannot be read. */
Config *config_load(const char *path, const ConfigWords *words, GError **error);
void config_free(Config *config);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Config, config_free)

/* The rules as they apply to one message. Addresses are normalised. */
typedef struct ConfigMatcher ConfigMatcher;

/* Whether any rule has that key; if not, its readings may be NULL. */
bool config_asks_from(const Config *config);
bool config_asks_subject(const Config *config);
/* Either the envelope `sender` or the From field may match. It keeps only `config`. */
ConfigMatcher *config_matcher_new(const Config *config, const char *sender, const TextReadings *from,
                                  const TextReadings *subject);
void config_matcher_free(ConfigMatcher *matcher);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(ConfigMatcher, config_matcher_free)

typedef struct {
    const ConfigRule *rule; /* NULL if none matches */
    const char *doubt;      /* "From" or "Subject", if another reading of it might give another rule */
    ConfigDemand sign;      /* the rule's; under doubt, the most that any of those rules asks */
} ConfigMatch;

/* The first rule that matches for an envelope recipient. If readings differ in that, it is the strictest of
 * their rules. */
ConfigMatch config_match(const ConfigMatcher *matcher, const char *to);
bool config_any_matches(char *const *globs, const char *text);
bool config_is_local(const Config *config, const char *address);
/* Whether an IPv4 or IPv6 address in text form lies in trusted_networks. */
bool config_trusts_client(const Config *config, const char *client);
/* The files and folders that it names to be read, which leaves out `state`. */
GStrv config_input_paths(const Config *config);
/* Findings that do not stop the gateway, each with FILE:LINE, such as a rule that can never match. */
GStrv config_warnings(const Config *config);
