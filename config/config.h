/* The policy file (sealgate.conf), parsed and checked, and the questions that other layers ask about it.
 *
 * A Config owns everything that it points to, and does not change after it is loaded. Its paths are absolute.
 * Its addresses, patterns and domains are normalised (base/address.h). A list is NULL if its key is not in
 * the file. */
#pragma once

#include "base/error.h"
#include "base/limits.h"
#include "base/text.h"
#include "config/person.h"

/* The value of a rule's `sign` or `encrypt` key. A higher value is stricter. */
typedef enum {
    CONFIG_NO,
    CONFIG_IF_POSSIBLE,
    CONFIG_STICKY, /* only for `encrypt`: required once the recipient has had encrypted mail */
    CONFIG_REQUIRED,
} ConfigDemand;

typedef enum {
    CONFIG_FORMAT_DETACHED,
    CONFIG_FORMAT_OPAQUE,
} ConfigFormat;

typedef enum {
    CONFIG_SIGNATURES_KEEP,
    CONFIG_SIGNATURES_STRIP,
    CONFIG_SIGNATURES_STRIP_NATIONAL,
} ConfigSignatures;

/* Who gets a signature in a national profile, if the rule names no profile. */
typedef enum {
    CONFIG_NATIONAL_ALWAYS,
    CONFIG_NATIONAL_KNOWN_READERS,
} ConfigNationalSignatures;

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

/* Every named section, such as [rule bank], has this as its first member. */
typedef struct {
    char *name;
    unsigned line;
} ConfigSection;

typedef struct {
    char *host;
    unsigned port;
} ConfigEndpoint;

/* What happens to a recipient whose rule requires encryption, but who has no usable certificate. */
typedef enum {
    CONFIG_REFUSE, /* the whole message */
    CONFIG_BOUNCE,
    CONFIG_HOLD,
    CONFIG_RELAY,
} ConfigFallbackKind;

typedef struct {
    ConfigEndpoint relay; /* for CONFIG_RELAY */
    int64_t hold;         /* seconds, for CONFIG_HOLD */
    ConfigFallbackKind kind;
} ConfigFallback;

/* A time-stamp authority. */
typedef struct {
    char *url, *digest;
} ConfigAuthority;

typedef struct {
    ConfigSection section;
    GStrv to, except_to, from, subject; /* globs */
    GStrv headers;                      /* each is NAME:GLOB, with the name in lower case */
    ConfigDemand sign, encrypt;
    GStrv profiles; /* in order of preference */
    GStrv ciphers;  /* each replaces the default of the profile that it belongs to */
    GStrv variants; /* options that change the default encoding of what is sent */
    char *secret;   /* the name of a pre-shared key, to use in place of certificates */
    ConfigFormat format;
    unsigned cades; /* an index into ConfigWords.levels */
    char *signature_policy, *signature_policy_uri, *signature_policy_file;
    ConfigAuthority authority;
    GStrv also_encrypt_to; /* files with certificates */
    ConfigFallback without_certificate;
    char *help; /* added to a refusal */
} ConfigRule;

/* What happens to inbound mail that does not have the protection that an [inbound] section requires. */
typedef enum {
    CONFIG_OTHERWISE_TAG,
    CONFIG_OTHERWISE_HOLD,
    CONFIG_OTHERWISE_REJECT,
} ConfigOtherwise;

typedef struct {
    ConfigSection section;
    GStrv from, to; /* globs */
    GStrv require;  /* "signed" and "encrypted" */
    ConfigOtherwise otherwise;
} ConfigInbound;

/* Another mail system that submits our users' mail. Every condition that is given must hold. */
typedef struct {
    ConfigSection section;
    GStrv networks, logins;
    GStrv headers;  /* as in ConfigRule */
    GStrv may_sign; /* globs for the From address */
} ConfigSubmitter;

typedef struct {
    char *module; /* NULL for the system's */
    bool on;
} ConfigPublicRoots;

/* A person or a shared mailbox. The section's name is its main address. */
typedef struct {
    ConfigSection section;
    GStrv aliases;
    GStrv logins; /* globs for the SMTP logins that may sign as this user, besides the owner */
} ConfigUser;

typedef struct {
    ConfigSection section;
    GStrv addresses; /* if NULL, the addresses in the certificates */
    GStrv keys, certs;
    char *password_file;
    GStrv logins; /* SMTP logins that may sign with it, besides the owner of the address */
} ConfigIdentity;

typedef struct {
    ConfigSection section;
    GStrv addresses; /* if NULL, the addresses in the certificates */
    GStrv certs;
    bool pinned;
} ConfigPeer;

typedef struct {
    ConfigSection section;
    GStrv addresses; /* the local recipients whose mail this key may decrypt */
    char *key_file, *key_id;
} ConfigSecret;

typedef struct {
    ConfigSection section;
    GStrv addresses; /* these trust anchors are valid for these addresses only */
    GStrv certs;
} ConfigTrust;

typedef struct {
    ConfigSection section;
    char *url, *base, *bind_dn, *password_file, *ca;
    bool tls;
    GStrv addresses; /* the recipients to look up here; if NULL, all */
    GStrv attributes;
    unsigned timeout, cache; /* seconds */
} ConfigDirectory;

/* The tags that are added to the subject of incoming mail. Each text includes its brackets. */
typedef struct {
    bool on;
    char *verified, *unverified, *decrypted, *undecrypted, *unprotected;
} ConfigTags;

typedef struct {
    char *path;    /* of the policy file, as it was given */
    unsigned line; /* of [gateway] */
    char *socket;  /* in libmilter's form: unix:PATH, inet:PORT@HOST or inet6:PORT@HOST */
    unsigned socket_mode;
    char *user; /* NAME or NAME:GROUP; NULL if absent */
    char *hostname;
    GStrv local_domains;       /* globs */
    char *recipient_delimiter; /* each character starts an address extension; may be empty */
    GStrv alias_domains;       /* each is ALIAS:DOMAIN */
    GStrv aliases;             /* files in the format of virtual(5) or aliases(5) */
    char *myorigin;            /* the domain of a target without one in `aliases`; NULL if absent */
    GStrv mydestination;       /* the domains to which a name without one applies; NULL if absent */
    char *reprocess_address;
    ConfigPublicRoots public_roots;
    bool fetch_issuers;
    GStrv issuer_networks;           /* as trusted_networks */
    GStrv trusted_networks;          /* addresses with an optional prefix length */
    ConfigEndpoint reinject;         /* host is NULL if absent */
    ConfigEndpoint reinject_inbound; /* the same, for mail that was not submitted */
    ConfigEndpoint gate;             /* the MTA's listener for the second pass; host is NULL if absent */
    unsigned reinject_timeout;       /* seconds for all the copies of one message */
    uint64_t message_size_limit;     /* the MTA's limit, in bytes; 0 if absent */
    uint64_t spool_memory;
    unsigned stop_timeout; /* seconds to wait for messages that are still arriving */
    char *state;
    char *store, *store_password_file; /* a PostgreSQL URL; NULL for SQLite in `state` */
    ConfigMode mode;
    ConfigLog log;
    ConfigLogFormat log_format;
    ConfigEndpoint metrics;                  /* host is NULL if absent */
    char *identities, *peers, *trust, *crls; /* folders; NULL if absent */
    ConfigRevocation revocation;
    ConfigAuthority authority; /* for rules without a timestamp_authority */
    int64_t grace_period;      /* seconds */
    ConfigSignatures signatures;
    ConfigNationalSignatures national_signatures;
    ConfigTags tags;
    bool sign_signed, sign_bounces, sign_auto_replies,
        sign_invitations;     /* sign such mail too; by default it is exempt */
    bool encrypt_invitations; /* when the rule says encrypt = if-possible */
    bool require_email_protection, learn;
    Limits limits;
    GPtrArray *rules;              /* of ConfigRule, in the file's order */
    GPtrArray *user_sections;      /* of ConfigUser */
    GPtrArray *identity_sections;  /* of ConfigIdentity */
    GPtrArray *peer_sections;      /* of ConfigPeer */
    GPtrArray *secret_sections;    /* of ConfigSecret */
    GPtrArray *trust_sections;     /* of ConfigTrust */
    GPtrArray *directory_sections; /* of ConfigDirectory */
    GPtrArray *inbound_sections;   /* of ConfigInbound, in the file's order */
    GPtrArray *submitter_sections; /* of ConfigSubmitter, in the file's order */
} Config;

/* The valid values of the keys that name algorithms. config/ does not know them, so the caller passes them
 * in. Each list is NULL-terminated. */
typedef struct {
    const char *const *profiles;
    const char *const *ciphers;
    const char *const *variants;
    const char *const *levels; /* of CAdES; the first is the default */
    const char *const *digests;
} ConfigWords;

/* load.c: reading the file.
 *
 * A mistake in the file gives ERROR_USAGE, with a message that starts with FILE:LINE. A file that cannot be
 * read gives ERROR_SYSTEM. */
Config *config_load(const char *path, const ConfigWords *words, GError **error);
/* The same for work that opens no keys. A credential that cannot be found is an error only when it is read.
 */
Config *config_load_without_keys(const char *path, const ConfigWords *words, GError **error);
void config_free(Config *config);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Config, config_free)

/* match.c and match_recipient.c: finding the rule for a recipient.
 *
 * A ConfigMatcher compares the sender and the header of one message with all rules once. config_match() then
 * finds the rule for each recipient. All addresses must be normalised. */
typedef struct ConfigMatcher ConfigMatcher;

/* Returns the readings of a message's header fields with this name, for the caller to free. */
typedef TextReadings *ConfigFieldReader(const char *name, void *context);

/* Returns the person behind a sender's address, for the caller to free. NULL if that cannot be found out now:
 * a rule that requires encryption may then match. */
typedef ConfigPerson *ConfigPersonFinder(const char *address, void *context);

/* Whether any rule has a `from` key. If none has, config_matcher_new() accepts NULL for that field. */
bool config_has_from_rules(const Config *config);
/* A rule's `from` matches if either the envelope `sender` or the From field matches. `read` is asked for the
 * fields that `subject` and `header` need, and `find`, unless it is NULL, for senders whom a rule does not
 * name. The matcher keeps a pointer to `config`, but not to the other arguments. */
ConfigMatcher *config_matcher_new(const Config *config, const char *sender, const TextReadings *from,
                                  ConfigFieldReader *read, ConfigPersonFinder *find, void *context);
void config_matcher_free(ConfigMatcher *matcher);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(ConfigMatcher, config_matcher_free)
/* A text that says which rules match the message's sender and header. */
char *config_matcher_record(const ConfigMatcher *matcher);
/* Adds the record of an earlier look at the same message. Where the two differ, the match is in doubt, so the
 * stricter rule wins. But if the record is `trusted`, a rule that matched for certain still does. */
void config_matcher_recall(ConfigMatcher *matcher, const char *record, bool trusted);

typedef struct {
    const ConfigRule *rule; /* NULL if none matches */
    /* The name of a header field that can be read in several ways (see TextReadings), if another reading
     * might choose another rule. Otherwise NULL. It is never freed. */
    const char *doubt;
    ConfigDemand sign; /* the rule's `sign`; with `doubt`, the strictest of all possible rules */
    bool has_changed;  /* there is `doubt` because a rule matches otherwise than at an earlier look */
    /* Whether a further address of the recipient could choose another rule, and one that requires encryption.
     */
    bool depends_on_aliases, may_require_by_alias;
} ConfigMatch;

/* The first rule that matches for an envelope recipient, by any address on its way. Two things can make a
 * later rule win. If different readings of a header field choose different rules, the strictest of those
 * wins. And a rule that requires encryption wins if it is the first for one of the person's addresses, so
 * that no alias can lead round it. */
ConfigMatch config_match(const ConfigMatcher *matcher, const ConfigPerson *to);
/* Whether the rule says `required` or `sticky`. `rule` may be NULL. */
bool config_may_require_encryption(const ConfigRule *rule);
bool config_any_matches(char *const *globs, const char *text);
bool config_is_local(const Config *config, const char *address);
/* people.c: the domain of which `domain` is an alias, or NULL. */
const char *config_domain_behind_alias(const Config *config, const char *domain);
/* people.c: see address_without_extension(). */
char *config_without_extension(const Config *config, const char *address);
/* people.c: myorigin and mydestination, with their default: the first local domain, which may be a glob. */
const char *config_origin(const Config *config);
bool config_is_destination(const Config *config, const char *domain);
/* people.c: whether the address is in a local domain, or in mydestination. */
bool config_is_own(const Config *config, const char *address);
/* people.c: the text file in a Postfix table's name, such as hash:/etc/aliases. NULL if there is none. */
const char *config_table_file(const char *table);
/* network.c: whether an IPv4 or IPv6 address, given as text, is in a list of networks, or in
 * trusted_networks. */
bool config_networks_contain(char *const *networks, const char *client);
bool config_trusts_client(const Config *config, const char *client);
/* paths.c: all files and folders that the policy tells sealgate to read. `state` is not one of them. */
GStrv config_input_paths(const Config *config);
/* If this absolute path belongs to the system and not to the gateway, says so in a few words. Otherwise NULL.
 */
const char *config_external_kind(const char *path);
/* A file with this suffix marks a policy that was restored under another folder, to try a backup. The file
 * holds the path that the policy had. */
#define CONFIG_TRIAL_SUFFIX ".trial"
/* warnings.c: appends a Finding (base/finding.h) for each likely mistake that does not stop the gateway, such
 * as a rule that can never match. Each problem starts with FILE:LINE. */
void config_add_warnings(const Config *config, GPtrArray *findings);
