#include "config/account.h"

#include <grp.h>
#include <pwd.h>
#include <string.h>

/* The highest id is refused, because setresuid() takes it to mean "do not change". */
static bool read_id(const char *text, id_t *id)
{
    guint64 number = 0;
    bool is_number = g_ascii_string_to_unsigned(text, 10, 0, (id_t)-1 - 1, &number, NULL);

    *id = number;
    return is_number;
}

static bool look_up_user_and_group(ConfigAccount *account, const char *user, const char *group,
                                   GError **error)
{
    const struct passwd *entry = getpwnam(user);

    if (!entry && !read_id(user, &account->uid))
        return fail(error, ERROR_USAGE, "there is no user \"%s\"; make one with \"adduser --system\"", user);
    entry = entry ? entry : getpwuid(account->uid);
    if (entry)
        *account = (ConfigAccount){entry->pw_uid, entry->pw_gid, g_strdup(entry->pw_name)};
    else if (!group)
        return fail(error, ERROR_USAGE, "no user has the number %s, so it needs a group: write %s:GROUP",
                    user, user);

    const struct group *group_entry = group ? getgrnam(group) : NULL;
    if (group_entry)
        account->gid = group_entry->gr_gid;
    else if (group && !read_id(group, &account->gid))
        return fail(error, ERROR_USAGE, "there is no group \"%s\"", group);
    return account->uid != 0
        || fail(error, ERROR_USAGE, "\"%s\" is root; name another user, or remove the key", user);
}

ConfigAccount *config_account_find(const Config *config, GError **error)
{
    g_autoptr(ConfigAccount) account = g_new0(ConfigAccount, 1);
    g_autofree char *user = g_strdup(config->user);
    char *colon = strchr(user, ':');

    if (colon)
        *colon = '\0';
    if (look_up_user_and_group(account, user, colon ? colon + 1 : NULL, error))
        return g_steal_pointer(&account);
    g_prefix_error(error, "%s: user in [gateway]: ", config->path);
    return NULL;
}

void config_account_free(ConfigAccount *account)
{
    g_free(account->name);
    g_free(account);
}
