#include "pki/ldap/server.h"

#include "pki/keyfile/bundle_read.h"
#include "pki/keyfile/secret_file.h"

#include <openssl/pem.h>
#include <sys/mman.h>
#include <unistd.h>

/* This is stricter than libldap, which accepts a list of URLs with different schemes, and fills in a missing
 * host. */
static bool read_url(PkiDirectoryServer *server, const char *url, GError **error)
{
    if (!g_regex_match_simple("^ldaps?://([a-z0-9_.-]+|\\[[0-9a-f:.]+\\])(:[0-9]{1,5})?/?$", url,
                              G_REGEX_CASELESS, 0)
        || !g_uri_is_valid(url, G_URI_FLAGS_NONE, NULL))
        return fail(error, ERROR_USAGE, "url must be ldaps://HOST or ldap://HOST, optionally with :PORT");
    server->url = g_ascii_strdown(url, -1);
    bool ldaps = g_str_has_prefix(server->url, "ldaps:");

    server->start_tls = server->tls && !ldaps;
    return server->tls || !ldaps || fail(error, ERROR_USAGE, "tls = no contradicts an ldaps:// url");
}

static bool check_dn(const char *text, GError **error)
{
    LDAPDN dn = NULL;
    int status = pki_ldap.str2dn(text, &dn, LDAP_DN_FORMAT_LDAP);

    pki_ldap.dnfree(dn);
    return status == LDAP_SUCCESS
        || fail(error, ERROR_USAGE, "base \"%s\" is not a distinguished name, such as dc=example,dc=com",
                text);
}

/* RFC 4512 2.5. */
static bool check_attributes(char **names, GError **error)
{
    for (; *names; names++)
        if (!g_regex_match_simple("^([a-z][a-z0-9-]*|[0-9]+(\\.[0-9]+)+)$", *names, G_REGEX_CASELESS, 0))
            return fail(error, ERROR_USAGE, "\"%s\" is not the name of an attribute", *names);
    return true;
}

/* RFC 4513 5.1.2: a bind with a name but no password is anonymous, and the search may then find no
 * certificates. */
static bool read_password(PkiDirectoryServer *server, const char *path, GError **error)
{
    if (!server->bind_dn != !path)
        return fail(error, ERROR_USAGE, "give both bind_dn and password_file, or neither");
    if (!path)
        return true;
    server->password = pki_secret_password_read(path, error);
    return server->password != NULL;
}

/* libldap accepts several roots only in a plain PEM file. So we read the file in any format, and give libldap
 * a PEM copy in memory. */
static bool read_roots(PkiDirectoryServer *server, const char *path, GError **error)
{
    g_auto(PkiBundle) bundle = pki_bundle_new();

    if (!server->tls)
        return !path || fail(error, ERROR_USAGE, "ca has no effect with tls = no; remove one of them");
    if (!path) {
        server->roots = g_strdup(X509_get_default_cert_file());
        return access(server->roots, R_OK) == 0
            || fail_errno(error, "ca is not set, and the system's roots in %s cannot be read", server->roots);
    }
    if (!pki_bundle_read(&bundle, path, NULL, error))
        return false;
    if (bundle.certs->len == 0)
        return fail(error, ERROR_USAGE, "%s: holds no certificate", path);
    server->roots_fd = memfd_create("directory-roots", MFD_CLOEXEC);
    if (server->roots_fd < 0)
        return fail_errno(error, "cannot copy %s", path);
    server->roots = g_strdup_printf("/proc/self/fd/%d", server->roots_fd);

    g_autoptr(BIO) out = BIO_new_fd(server->roots_fd, BIO_NOCLOSE);
    for (unsigned i = 0; i < bundle.certs->len; i++)
        if (!out || !PEM_write_bio_X509(out, bundle.certs->pdata[i]))
            return fail_openssl(error, ERROR_SYSTEM, "cannot copy the ca file");
    return true;
}

bool pki_directory_server_init(PkiDirectoryServer *server, const PkiDirectorySettings *settings,
                               GError **error)
{
    *server = (PkiDirectoryServer){.base = g_strdup(settings->base),
                                   .bind_dn = g_strdup(settings->bind_dn),
                                   .attributes = settings->attributes ? g_strdupv(settings->attributes)
                                                                      : g_strsplit("mail", ",", 0),
                                   .tls = settings->tls,
                                   .roots_fd = -1};
    return pki_ldap_load(error) && read_url(server, settings->url, error) && check_dn(server->base, error)
        && check_attributes(server->attributes, error)
        && read_password(server, settings->password_file, error) && read_roots(server, settings->ca, error);
}

void pki_directory_server_clear(PkiDirectoryServer *server)
{
    g_free(server->url);
    g_free(server->base);
    g_free(server->bind_dn);
    g_bytes_unref(server->password);
    g_strfreev(server->attributes);
    g_free(server->roots);
    if (server->roots_fd >= 0)
        close(server->roots_fd);
}
