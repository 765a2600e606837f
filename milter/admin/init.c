#include "milter/admin/init.h"

#include "base/text.h"
#include "config/value.h"
#include "milter/gateway/gateway.h"
#include "milter/postfix/aliases/aliases.h"
#include "milter/postfix/audit.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define ACCOUNT "sealgate"

static const char rules[] =
    "\n"
    "# For each recipient, the first rule that matches wins. This example refuses mail to a partner\n"
    "# if the mail cannot be both signed and encrypted:\n"
    "#\n"
    "# [rule partner]\n"
    "# to = *@partner.example\n"
    "# sign = required\n"
    "# encrypt = required\n"
    "\n"
    "# Sign if the sender has a key; encrypt if the recipient has a trusted certificate.\n"
    "[rule everyone]\n"
    "sign = if-possible\n"
    "encrypt = if-possible\n";

/* The value as the policy will hold it, checked by the policy's own reader. */
static const char *checked(const char *option, const ConfigType *type, const char *text, GError **error)
{
    static TextPattern unwritable = {"^$|^ | $|[\"\\x00-\\x1f\\x7f]"};
    g_autofree char *folder = g_get_current_dir();
    ConfigEndpoint value = {0}; /* the other types store their text where `host` is */

    if (!g_utf8_validate(text, -1, NULL) || text_has_pattern(text, &unwritable))
        return fail_null(
            error, ERROR_USAGE,
            "%s takes UTF-8 text without quotes, line breaks, or spaces at its start or end, not \"%s\"",
            option, text);

    bool valid = type->parse(text, &(ConfigContext){folder}, &value, error);
    g_autofree char *parsed = value.host;
    if (!valid) {
        g_prefix_error(error, "%s: ", option);
        return NULL;
    }
    return text_intern(type == &config_type_endpoint ? text : parsed);
}

static void add_line(GString *policy, const char *setting, const char *comment)
{
    if (comment)
        g_string_append_printf(policy, "%-36s # %s\n", setting, comment);
    else
        g_string_append_printf(policy, "%s\n", setting);
}

static void add(GString *policy, const char *key, const char *value, const char *comment)
{
    const char *quote = strpbrk(value, "#;") ? "\"" : "";

    add_line(policy, postfix_text("%s = %s%s%s", key, quote, value, quote), comment);
}

/* Without a value, it writes the example as a comment. */
static void add_or_suggest(GString *policy, const char *key, const char *value, const char *example,
                           const char *comment)
{
    add_line(policy, postfix_text("%s%s = %s", value ? "" : "# ", key, value ? value : example), comment);
}

static bool add_checked(GString *policy, const char *key, const ConfigType *type, const char *text,
                        const char *comment, GError **error)
{
    g_autofree char *option = g_strdelimit(g_strconcat("--", key, NULL), "_", '-');
    const char *value = checked(option, type, text, error);

    if (value)
        add(policy, key, value, comment);
    return value != NULL;
}

static void add_people(GString *policy, const PostfixAliasKeys *keys, AdminMta mta)
{
    add_or_suggest(policy, "recipient_delimiter", keys->recipient_delimiter, "+",
                   "with +, mail for anna+x@ is anna's");
    add_or_suggest(policy, "aliases", keys->aliases,
                   mta == ADMIN_POSTFIX ? "/etc/postfix/virtual" : "/etc/mail/aliases",
                   "the MTA's alias files; a key decrypts mail for its owner's aliases");
    if (keys->myorigin)
        add(policy, "myorigin", keys->myorigin, "as in Postfix, for aliases without a domain");
    if (keys->mydestination)
        add(policy, "mydestination", keys->mydestination, "as in Postfix, for aliases without a domain");
}

static bool add_domains(GString *policy, const AdminInitRequest *request, const PostfixSettings *postfix,
                        GError **error)
{
    static TextPattern has_name = {"[a-z0-9]"}, is_list = {"[^ ,;][ ,;]+[^ ,;]"};
    g_autoptr(GPtrArray) domains = g_ptr_array_new_null_terminated(4, NULL, true);

    for (char *const *text = request->domains; *text; text++) {
        if (text_has_pattern(*text, &is_list))
            return fail(error, ERROR_USAGE, "--domain takes one domain, not \"%s\"; repeat it for more",
                        *text);

        const char *domain = checked("--domain", &config_type_domains, *text, error);
        if (!domain)
            return false;
        if (!text_has_pattern(domain, &has_name))
            return fail(
                error, ERROR_USAGE,
                "--domain: \"%s\" would make every address in the world a local one; name your own domain",
                *text);
        if (!g_ptr_array_find(domains, domain, NULL))
            g_ptr_array_add(domains, (char *)domain);
    }

    PostfixAliasKeys keys =
        postfix ? postfix_aliases_propose(postfix, (char **)domains->pdata) : (PostfixAliasKeys){0};
    g_autofree char *list = g_strjoinv(", ", (char **)domains->pdata);
    add(policy, "local_domains", list, NULL);
    add_people(policy, &keys, request->mta);
    return true;
}

/* Fills in an address that was not given, with a port that neither Postfix nor the other addresses use. */
static void choose_address(const char **addresses, size_t count, size_t index, unsigned port,
                           const PostfixSettings *postfix)
{
    for (; !addresses[index]; port++) {
        bool is_free = !postfix || postfix_unused_port(postfix, port) == port;

        for (size_t i = 0; i < count; i++)
            is_free &= !addresses[i] || !g_str_has_suffix(addresses[i], postfix_text(":%u", port));
        if (is_free)
            addresses[index] = postfix_text("127.0.0.1:%u", port);
    }
}

static bool add_listeners(GString *policy, const AdminInitRequest *request, const PostfixSettings *postfix,
                          GError **error)
{
    static const struct {
        const char *key, *comment;
        unsigned port;
    } keys[] = {
        {"reinject", "the MTA's listener for the copies of a split message", POSTFIX_REINJECT_PORT},
        {"reinject_inbound", "the same for incoming mail, which DKIM must not sign",
         POSTFIX_REINJECT_PORT + 1},
        {"gate", "the MTA's listener for the second pass, after aliases and forwards", POSTFIX_GATE_PORT},
    };
    const char *addresses[] = {request->reinject, request->reinject_inbound, request->gate};
    bool has_gate = request->gate || !postfix || postfix_has_inline_tables(postfix);
    size_t count = G_N_ELEMENTS(keys) - !has_gate;

    for (size_t i = 0; i < count; i++) {
        choose_address(addresses, count, i, keys[i].port, postfix);
        if (!add_checked(policy, keys[i].key, &config_type_endpoint, addresses[i], keys[i].comment, error))
            return false;
    }
    for (size_t i = 0; has_gate && i + 1 < count; i++) {
        if (g_str_equal(addresses[i], addresses[count - 1]))
            return fail(error, ERROR_USAGE, "--gate needs a port of its own, but %s is the listener for %s",
                        addresses[i], keys[i].key);
    }
    return true;
}

/* If the policy does not have this key, the milter asks the re-injection listener for its limit. */
static void add_size_limit(GString *policy, const PostfixSettings *postfix)
{
    uint64_t limit =
        postfix ? g_ascii_strtoull(postfix_get(postfix, NULL, "message_size_limit"), NULL, 10) : 0;

    if (limit > 0)
        add(policy, "message_size_limit", postfix_text("%" G_GUINT64_FORMAT, limit),
            "the same as Postfix's; change both together");
}

static bool compose(GString *policy, const AdminInitRequest *request, const PostfixSettings *postfix,
                    GError **error)
{
    const char *socket = postfix ? postfix_usual_socket(postfix) : "unix:/run/sealgate/milter.sock";
    const char *hostname =
        postfix ? checked("", &config_type_hostname, postfix_get(postfix, NULL, "myhostname"), NULL) : NULL;

    g_string_append(policy,
                    "# The policy of sealgate; see sealgate.conf(5). After a change, run \"sealgate check\" "
                    "and reload.\n\n[gateway]\n");
    if (!add_domains(policy, request, postfix, error))
        return false;
    if (hostname)
        add(policy, "hostname", hostname, "the gateway's name in Authentication-Results");
    if (geteuid() == 0 && getpwnam(ACCOUNT))
        add(policy, "user", ACCOUNT, "the milter runs as this user after it has read the keys");
    if (!add_checked(policy, "socket", &config_type_socket, request->socket ? request->socket : socket, NULL,
                     error)
        || (request->state && !add_checked(policy, "state", &config_type_path, request->state, NULL, error))
        || !add_listeners(policy, request, postfix, error))
        return false;
    add_size_limit(policy, postfix);
    add(policy, "identities", "identities", "your users' keys and certificates");
    add(policy, "peers", "peers", "correspondents' certificates, and intermediate CAs");
    add(policy, "trust", "trust", "root CAs");
    add(policy, "public_roots", "no", "yes trusts Mozilla's root CAs for e-mail too");
    add(policy, "fetch_issuers", "no", "yes fetches missing intermediate CAs by HTTP");
    add(policy, "crls", "crls", "revocation lists (CRLs) that you add yourself");
    add(policy, "signatures", "strip-national",
        "remove a good national signature, which mail programs show as broken");
    add(policy, "national_signatures", "known-readers",
        "send one only to recipients who are known to read it");
    add(policy, "sign_auto_replies", "yes", "sign out-of-office replies too");
    g_string_append(policy, rules);
    return true;
}

/* A folder that exists is not changed. */
static bool make_folder(const char *path, mode_t mode, const struct group *group, GError **error)
{
    if (g_file_test(path, G_FILE_TEST_IS_DIR))
        return true;
    /* Set-group-ID, so that the files which are copied in get the group. */
    return (g_mkdir_with_parents(path, 0700) == 0 && (!group || chown(path, -1, group->gr_gid) == 0)
            && chmod(path, group ? mode | S_ISGID : mode) == 0)
        || fail_errno(error, "cannot make the folder %s", path);
}

static bool make_folders(const char *path, const struct group *group, GError **error)
{
    static const char *const names[] = {"identities", "peers", "trust", "crls"};
    g_autofree char *folder = g_path_get_dirname(path);

    if (g_mkdir_with_parents(folder, 0755) != 0)
        return fail_errno(error, "cannot make the folder %s", folder);
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        g_autofree char *inner = g_build_filename(folder, names[i], NULL);

        if (!make_folder(inner, i > 0 ? 0755 : group ? 0750 : 0700, group, error))
            return false;
    }
    return true;
}

static bool write_policy(const char *path, const GString *policy, const struct group *group, GError **error)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0640);

    if (fd < 0)
        return fail_errno(error, "cannot write %s", path);

    bool written = (!group || fchown(fd, -1, group->gr_gid) == 0) && dprintf(fd, "%s", policy->str) >= 0;
    if (close(fd) == 0 && written)
        return true;
    error_set_errno(error, "cannot write %s", path);
    unlink(path);
    return false;
}

static bool check_place(const char *path, GError **error)
{
    struct stat file;

    if (!*path || g_str_has_suffix(path, "/") || g_file_test(path, G_FILE_TEST_IS_DIR))
        return fail(error, ERROR_USAGE,
                    "-c takes the name of a file, such as " SEALGATE_POLICY ", not \"%s\"", path);
    return lstat(path, &file) != 0
        || fail(error, ERROR_USAGE,
                "%s exists, and is not overwritten; edit it, or name another file with -c. \"sealgate check "
                "--postfix\" prints the lines that Postfix still needs",
                path);
}

static bool write_files(const char *path, const GString *policy, GError **error)
{
    const struct group *group = geteuid() == 0 ? getgrnam(ACCOUNT) : NULL;
    mode_t old_mask = umask(022); /* the service must be able to read them, and nobody else to change them */
    bool written = make_folders(path, group, error) && write_policy(path, policy, group, error);

    umask(old_mask);
    return written;
}

static void connect_postfix(AdminInit *init, PostfixSettings *postfix)
{
    init->postfix_folder = postfix->folder;
    init->postfix_commands = g_ptr_array_new_with_free_func(g_free);
    init->postfix_findings = postfix_set_up(postfix, init->config, init->postfix_commands);
    if (!init->postconf_missing)
        postfix_aliases_check(postfix, init->config, init->postfix_findings);
}

bool admin_init(const AdminInitRequest *request, AdminInit *init, GError **error)
{
    g_autoptr(GString) policy = g_string_new(NULL);
    g_autoptr(PostfixSettings) postfix = NULL;

    if (!request->domains || !request->domains[0])
        return fail(error, ERROR_USAGE, "--domain is required");
    if (!check_place(request->policy_path, error))
        return false;
    if (request->mta == ADMIN_POSTFIX) {
        init->postconf_missing = !postfix_is_installed();
        postfix = init->postconf_missing ? postfix_settings_stock() : postfix_settings_read(NULL, error);
        if (!postfix)
            return false;
    }
    if (!compose(policy, request, postfix, error) || !write_files(request->policy_path, policy, error))
        return false;
    init->config = milter_policy_load(request->policy_path, error);
    if (!init->config)
        return false;
    if (postfix) {
        connect_postfix(init, postfix);
    } else {
        init->sendmail = admin_sendmail_new(init->config);
    }
    return true;
}

void admin_init_clear(AdminInit *init)
{
    g_clear_pointer(&init->config, config_free);
    g_clear_pointer(&init->postfix_commands, g_ptr_array_unref);
    g_clear_pointer(&init->postfix_findings, g_ptr_array_unref);
    g_clear_pointer(&init->sendmail, admin_sendmail_free);
}
