/* Writes a first policy and its folders. */
#include "cli/commands/commands.h"

#include "base/text.h"
#include "cli/describe/next_steps.h"
#include "cli/io/warning.h"
#include "cli/options/parse.h"
#include "config/value.h"
#include "milter/gateway/gateway.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define ACCOUNT "sealgate"

static struct {
    char *policy, **domains, *mta, *socket, *state, *reinject, *reinject_inbound;
} given;

static const GOptionEntry options[] = {
    CLI_LIST("domain", &given.domains, "DOMAIN", "A domain of your users' addresses"),
    CLI_VALUE("mta", &given.mta, "NAME", "postfix (the default) or sendmail"),
    CLI_POLICY(&given.policy),
    CLI_VALUE("socket", &given.socket, "SOCKET", "Where to listen; by default where that MTA can reach it"),
    CLI_VALUE("state", &given.state, "FOLDER", "For the spool and the store; by default /var/lib/sealgate"),
    CLI_VALUE("reinject", &given.reinject, "HOST:PORT",
              "The listener for copies; by default 127.0.0.1:10026"),
    CLI_VALUE("reinject-inbound", &given.reinject_inbound, "HOST:PORT",
              "That for copies of incoming mail; by default 127.0.0.1:10027"),
    {0},
};

static const CliHelp help = {
    "init", NULL,
    "Writes a first policy with its folders, and prints the lines that connect Postfix or Sendmail. It "
    "overwrites\n"
    "nothing, and does not change the MTA. The lines for Postfix are made to fit what postconf reports.",
    "Example:\n  sealgate init --domain a.example --domain b.example"};

static const char rules[] =
    "\n"
    "# For each recipient, the first rule that matches wins. This one would refuse all mail\n"
    "# to a partner that it cannot sign and encrypt:\n"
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
    ConfigEndpoint value = {0}; /* starts with the text of any other type */

    if (!g_utf8_validate(text, -1, NULL) || text_has_pattern(text, &unwritable))
        return fail_null(error, ERROR_USAGE,
                         "%s takes UTF-8 text without quotes, line breaks or outer blanks, not \"%s\"",
                         option, text);

    bool valid = type->parse(text, &(ConfigContext){folder}, &value, error);
    g_autofree char *parsed = value.host;
    if (!valid) {
        g_prefix_error(error, "%s: ", option);
        return NULL;
    }
    return g_intern_string(type == &config_type_endpoint ? text : parsed);
}

static void add(GString *policy, const char *key, const char *value, const char *comment)
{
    const char *quote = strpbrk(value, "#;") ? "\"" : "";
    g_autofree char *setting = g_strdup_printf("%s = %s%s%s", key, quote, value, quote);

    if (comment)
        g_string_append_printf(policy, "%-36s # %s\n", setting, comment);
    else
        g_string_append_printf(policy, "%s\n", setting);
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

static bool add_domains(GString *policy, GError **error)
{
    static TextPattern has_name = {"[a-z0-9]"}, is_list = {"[^ ,;][ ,;]+[^ ,;]"};
    g_autoptr(GPtrArray) domains = g_ptr_array_new_null_terminated(4, NULL, true);

    for (char **text = given.domains; *text; text++) {
        if (text_has_pattern(*text, &is_list))
            return fail(error, ERROR_USAGE, "--domain takes one domain, not \"%s\"; repeat it for more",
                        *text);

        const char *domain = checked("--domain", &config_type_domains, *text, error);
        if (!domain)
            return false;
        if (!text_has_pattern(domain, &has_name))
            return fail(error, ERROR_USAGE,
                        "--domain: \"%s\" would take the whole world for your users; name your own domain",
                        *text);
        if (!g_ptr_array_find(domains, domain, NULL))
            g_ptr_array_add(domains, (char *)domain);
    }
    g_autofree char *list = g_strjoinv(", ", (char **)domains->pdata);
    add(policy, "local_domains", list, NULL);
    return true;
}

static bool add_listeners(GString *policy, const PostfixSettings *postfix, GError **error)
{
    unsigned first = postfix ? postfix_unused_port(postfix, POSTFIX_REINJECT_PORT) : POSTFIX_REINJECT_PORT;
    unsigned second = postfix ? postfix_unused_port(postfix, first + 1) : first + 1;
    const char *outbound = given.reinject ? given.reinject : postfix_text("127.0.0.1:%u", first);
    const char *inbound = given.reinject_inbound;

    if (!inbound)
        inbound = postfix_text("127.0.0.1:%u",
                               g_str_has_suffix(outbound, postfix_text(":%u", second)) ? first : second);
    return add_checked(policy, "reinject", &config_type_endpoint, outbound,
                       "the MTA's listener for the copies of a split message", error)
        && add_checked(policy, "reinject_inbound", &config_type_endpoint, inbound,
                       "the same for incoming mail, which DKIM must not sign", error);
}

/* Without the key, the re-injection listener is asked. */
static void add_size_limit(GString *policy, const PostfixSettings *postfix)
{
    uint64_t limit =
        postfix ? g_ascii_strtoull(postfix_get(postfix, NULL, "message_size_limit"), NULL, 10) : 0;

    if (limit > 0)
        add(policy, "message_size_limit", postfix_text("%" G_GUINT64_FORMAT, limit),
            "the same as Postfix's; change both together");
}

static bool compose(GString *policy, const PostfixSettings *postfix, GError **error)
{
    const char *socket = postfix ? postfix_usual_socket(postfix) : "unix:/run/sealgate/milter.sock";
    const char *hostname =
        postfix ? checked("", &config_type_hostname, postfix_get(postfix, NULL, "myhostname"), NULL) : NULL;

    g_string_append(policy,
                    "# The policy of sealgate; see sealgate.conf(5). After a change, run \"sealgate check\" "
                    "and reload.\n\n[gateway]\n");
    if (!add_domains(policy, error))
        return false;
    if (hostname)
        add(policy, "hostname", hostname, "names us in Authentication-Results");
    if (geteuid() == 0 && getpwnam(ACCOUNT))
        add(policy, "user", ACCOUNT, "gives up root once the keys are read");
    if (!add_checked(policy, "socket", &config_type_socket, given.socket ? given.socket : socket, NULL, error)
        || (given.state && !add_checked(policy, "state", &config_type_path, given.state, NULL, error))
        || !add_listeners(policy, postfix, error))
        return false;
    add_size_limit(policy, postfix);
    add(policy, "identities", "identities", "your users' keys and certificates");
    add(policy, "peers", "peers", "correspondents' certificates, and intermediate CAs");
    add(policy, "trust", "trust", "root CAs");
    add(policy, "crls", "crls", "revocation lists that are not fetched");
    g_string_append(policy, rules);
    return true;
}

/* One that exists stays as it is. */
static bool make_folder(const char *path, mode_t mode, const struct group *group, GError **error)
{
    if (g_file_test(path, G_FILE_TEST_IS_DIR))
        return true;
    /* Set-group-ID, so that the files which are copied in get the group. */
    return (g_mkdir_with_parents(path, 0700) == 0 && (!group || chown(path, -1, group->gr_gid) == 0)
            && chmod(path, group ? mode | S_ISGID : mode) == 0)
        || fail_errno(error, "cannot make the folder %s", path);
}

static bool make_folders(const struct group *group, GError **error)
{
    static const char *const names[] = {"identities", "peers", "trust", "crls"};
    g_autofree char *folder = g_path_get_dirname(given.policy);

    if (g_mkdir_with_parents(folder, 0755) != 0)
        return fail_errno(error, "cannot make the folder %s", folder);
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        g_autofree char *path = g_build_filename(folder, names[i], NULL);

        if (!make_folder(path, i > 0 ? 0755 : group ? 0750 : 0700, group, error))
            return false;
    }
    return true;
}

static bool write_policy(const GString *policy, const struct group *group, GError **error)
{
    int fd = open(given.policy, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0640);

    if (fd < 0)
        return fail_errno(error, "cannot write %s", given.policy);

    bool written = (!group || fchown(fd, -1, group->gr_gid) == 0) && dprintf(fd, "%s", policy->str) >= 0;
    if (close(fd) == 0 && written)
        return true;
    error_set_errno(error, "cannot write %s", given.policy);
    unlink(given.policy);
    return false;
}

static bool check_place(GError **error)
{
    struct stat file;

    if (!*given.policy || g_str_has_suffix(given.policy, "/")
        || g_file_test(given.policy, G_FILE_TEST_IS_DIR))
        return fail(error, ERROR_USAGE,
                    "-c takes the name of a file, such as " SEALGATE_POLICY ", not \"%s\"", given.policy);
    return lstat(given.policy, &file) != 0
        || fail(error, ERROR_USAGE,
                "%s exists, and stays as it is; edit it, or name another with -c. \"sealgate check "
                "--postfix\" "
                "prints the lines that Postfix still lacks",
                given.policy);
}

static PostfixSettings *read_postfix(GError **error)
{
    if (postfix_is_installed())
        return postfix_settings_read(NULL, error);
    cli_warn(
        "cannot find postconf, so the lines below are for a newly installed Postfix on Debian; on any other, "
        "use those of \"sealgate check --postfix\"");
    return postfix_settings_stock();
}

bool cli_init(int argc, char **argv, GError **error)
{
    static const char *const mtas[] = {"postfix", "sendmail", NULL};
    g_autoptr(GString) policy = g_string_new(NULL);
    g_autoptr(PostfixSettings) postfix = NULL;
    unsigned mta;

    if (!cli_parse(&help, options, argc, argv, NULL, error) || !cli_require(given.domains, "--domain", error)
        || !cli_choose("--mta", given.mta, mtas, &mta, error) || !check_place(error))
        return false;
    if (mta == 0) {
        postfix = read_postfix(error);
        if (!postfix)
            return false;
    }
    if (!compose(policy, postfix, error))
        return false;

    const struct group *group = geteuid() == 0 ? getgrnam(ACCOUNT) : NULL;
    umask(022); /* the service must be able to read them, and nobody else to change them */
    if (!make_folders(group, error) || !write_policy(policy, group, error))
        return false;

    g_autoptr(Config) config = milter_policy_load(given.policy, error);
    if (config)
        cli_init_print_steps(config, postfix);
    return config != NULL;
}
