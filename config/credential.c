/* The type of the keys that name a file with a secret. The value is a path, or credential:NAME for a file
 * that systemd passes to the service (systemd.exec(5)). */
#include "config/value.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#define SCHEME "credential:"
#define CREDENTIAL_STORE "/etc/credstore" /* where LoadCredential=NAME looks */
#define SERVICE_CREDENTIALS "/run/credentials/sealgate.service"

static bool is_name(const char *name)
{
    static const char allowed[] = G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "._-@";

    return name[0] && name[0] != '.' && !name[strspn(name, allowed)];
}

/* NULL only if the file does not exist. Other errors, such as missing permission, are reported when the file
 * is read. */
static char *find_in(const char *folder, const char *name)
{
    g_autofree char *path = folder ? g_canonicalize_filename(name, folder) : NULL;

    return path && (access(path, F_OK) == 0 || errno != ENOENT) ? g_steal_pointer(&path) : NULL;
}

static char *find_credential(const char *name, GError **error)
{
    const char *service_folder = g_getenv("CREDENTIALS_DIRECTORY");
    char *path = find_in(service_folder && g_path_is_absolute(service_folder) ? service_folder : NULL, name);

    /* Are we running as a service? One that has no credentials gets no CREDENTIALS_DIRECTORY, so
     * NOTIFY_SOCKET is checked too. */
    if (service_folder || g_getenv("NOTIFY_SOCKET"))
        return path ? path
                    : fail_null(error, ERROR_USAGE,
                                "the service has no credential \"%s\"; add LoadCredential=%s under [Service] "
                                "with \"systemctl edit sealgate\", and restart the service; a reload does "
                                "not load new credentials",
                                name, name);
    if ((path = find_in(CREDENTIAL_STORE, name)) || (path = find_in(SERVICE_CREDENTIALS, name)))
        return path;
    return fail_null(error, ERROR_USAGE,
                     "cannot find the credential \"%s\"; put it in " CREDENTIAL_STORE
                     "/%s, or if it is encrypted, run "
                     "this command after \"systemd-run -qPd -p LoadCredentialEncrypted=%s\"",
                     name, name, name);
}

static bool is_in(const char *folder, const char *path)
{
    return folder && g_str_has_prefix(path, folder) && path[strlen(folder)] == '/';
}

bool config_is_credential(const char *path)
{
    return is_in(CREDENTIAL_STORE, path) || is_in(SERVICE_CREDENTIALS, path)
        || is_in(g_getenv("CREDENTIALS_DIRECTORY"), path);
}

static bool parse(const char *text, const ConfigContext *context, void *member, GError **error)
{
    if (g_ascii_strncasecmp(text, SCHEME, strlen(SCHEME)) != 0)
        return config_type_path.parse(text, context, member, error);

    const char *name = text + strlen(SCHEME);
    name += strspn(name, " \t");
    if (!is_name(name))
        return fail(error, ERROR_USAGE,
                    "\"%s\" names no credential; write " SCHEME "NAME, with letters, digits and . _ - @",
                    text);
    *(char **)member = find_credential(name, context->may_lack_credentials ? NULL : error);
    if (!*(char **)member && context->may_lack_credentials)
        *(char **)member = g_build_filename(CREDENTIAL_STORE, name, NULL);
    return *(char **)member != NULL;
}

const ConfigType config_type_secret_file = {parse, .owns_text = true};
