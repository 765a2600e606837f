#include "pki/db/postgres_url.h"

#include "pki/keyfile/secret_file.h"

enum {
    DEFAULT_TIMEOUT = 5,
    MAX_TIMEOUT = 60,
};

/* These keys have one item for each host. In non-blocking mode, libpq cannot go on to the next host when one
 * does not answer, so we give it one host at a time. */
static const char *const per_host_keys[] = {"host", "hostaddr", "port", NULL};

static const char *const file_keys[] = {"sslrootcert", "sslcert", "sslkey", "sslcrl", NULL};

/* The URL can override these. */
static const char *const defaults[][2] = {
    {"fallback_application_name", "sealgate"},
    {"gssencmode", "disable"},        /* it could wait for a Kerberos server without a time-out */
    {"passfile", "/dev/null/none"},   /* libpq would warn about ~/.pgpass on standard error */
    {"sslpassword", "none"},          /* OpenSSL would ask on the terminal for a key's password */
    {"client_encoding", "SQL_ASCII"}, /* no conversion: some encodings do not support it */
};

static const char *value_of(const PkiPgUrl *url, const char *key)
{
    for (const PQconninfoOption *option = url->options; option->keyword; option++)
        if (option->val && g_str_equal(option->keyword, key))
            return option->val;
    return "";
}

static GStrv items_of(const PkiPgUrl *url, const char *key)
{
    return g_strsplit(value_of(url, key), ",", -1);
}

static bool read_hosts(PkiPgUrl *url, GError **error)
{
    g_auto(GStrv) names = items_of(url, "host"), addresses = items_of(url, "hostaddr");
    g_auto(GStrv) ports = items_of(url, "port");

    url->hosts = MAX(1, g_strv_length(*names ? names : addresses));
    if ((*addresses && g_strv_length(addresses) != url->hosts)
        || (g_strv_length(ports) > 1 && g_strv_length(ports) != url->hosts))
        return fail(error, ERROR_USAGE, "host, hostaddr and port must have the same number of items");
    /* The message does not show the port, because it may be a password after which the @ is missing. */
    for (char **port = ports; *port; port++)
        if (**port && !g_ascii_string_to_unsigned(*port, 10, 1, G_MAXUINT16, NULL, NULL))
            return fail(error, ERROR_USAGE, "the port must be a number from 1 to 65535");
    return true;
}

static bool read_timeout(PkiPgUrl *url, GError **error)
{
    const char *given = value_of(url, "connect_timeout");
    guint64 seconds = DEFAULT_TIMEOUT;

    if (*given && !g_ascii_string_to_unsigned(given, 10, 1, MAX_TIMEOUT, &seconds, NULL))
        return fail(error, ERROR_USAGE, "connect_timeout must be a number of seconds from 1 to %d",
                    MAX_TIMEOUT);
    url->timeout = seconds;
    return true;
}

/* libpq finds a wrong TLS setting only when it connects. The milter would then start, and defer all mail. */
static bool check_tls(const PkiPgUrl *url, GError **error)
{
    static const char *const modes[] = {"",        "disable",   "allow",       "prefer",
                                        "require", "verify-ca", "verify-full", NULL};

    if (!g_strv_contains(modes, value_of(url, "sslmode")))
        return fail(error, ERROR_USAGE,
                    "sslmode must be verify-full, verify-ca, require, prefer, allow or disable");
    for (const char *const *key = file_keys; *key; key++) {
        const char *path = value_of(url, *key);

        if (*path && *path != '/' && !g_str_equal(path, "system"))
            return fail(error, ERROR_USAGE, "%s must be an absolute path, as libpq opens it", *key);
    }
    return true;
}

static bool read_url(PkiPgUrl *url, const char *text, GError **error)
{
    char *message = NULL;

    if ((url->options = pki_pq.conninfoParse(text, &message)))
        return read_hosts(url, error) && read_timeout(url, error) && check_tls(url, error);

    g_autofree char *cause = pki_pq_tidy(message);
    pki_pq.freemem(message);
    return fail(error, ERROR_USAGE,
                "%s; write postgresql://USER@HOST/DATABASE, with libpq's parameters after a ?", cause);
}

bool pki_pg_url_parse(PkiPgUrl *url, const char *text, const char *password_file, GError **error)
{
    if (!pki_pq_load(error) || !read_url(url, text, error))
        return false;
    if (!password_file)
        return true;
    url->password = pki_secret_password_read(password_file, error);
    return url->password != NULL;
}

void pki_pg_url_clear(PkiPgUrl *url)
{
    g_clear_pointer(&url->options, pki_pq.conninfoFree);
    g_clear_pointer(&url->password, g_bytes_unref);
}

GStrv pki_pg_url_files(const PkiPgUrl *url)
{
    g_autoptr(GStrvBuilder) paths = g_strv_builder_new();

    for (const char *const *key = file_keys; *key; key++)
        if (*value_of(url, *key) == '/')
            g_strv_builder_add(paths, value_of(url, *key));
    return g_strv_builder_end(paths);
}

typedef struct {
    GPtrArray *keys, *values;
} Settings;

/* The last value of a key counts. */
static void set(Settings *settings, const char *key, const char *value)
{
    g_ptr_array_add(settings->keys, (char *)key);
    g_ptr_array_add(settings->values, (char *)value);
}

PGconn *pki_pg_url_start_connect(const PkiPgUrl *url, unsigned host)
{
    g_autoptr(GPtrArray) keys = g_ptr_array_new(), values = g_ptr_array_new();
    g_autoptr(GPtrArray) split = g_ptr_array_new_with_free_func((GDestroyNotify)g_strfreev);
    Settings settings = {keys, values};

    for (size_t i = 0; i < G_N_ELEMENTS(defaults); i++)
        set(&settings, defaults[i][0], defaults[i][1]);
    for (const PQconninfoOption *option = url->options; option->keyword; option++) {
        const char *value = option->val;

        if (value && *value && g_strv_contains(per_host_keys, option->keyword)) {
            GStrv items = items_of(url, option->keyword);

            g_ptr_array_add(split, items);
            value = items[items[1] ? host : 0];
        }
        set(&settings, option->keyword, value);
    }
    set(&settings, "password", url->password ? g_bytes_get_data(url->password, NULL) : NULL);
    set(&settings, NULL, NULL);
    return pki_pq.connectStartParams((const char *const *)keys->pdata, (const char *const *)values->pdata,
                                     false);
}
