#include "pki/ldap/crl_url.h"

#include <string.h>

#define COMPLETE "certificateRevocationList"
#define DELTA "deltaRevocationList"

typedef LDAPURLDesc Url;

static void url_free(Url *url)
{
    pki_ldap.free_urldesc(url);
}
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Url, url_free)

static Url *url_parse(const char *text)
{
    Url *url = NULL;

    return g_regex_match_simple("^ldaps?://", text, G_REGEX_CASELESS, 0)
            && pki_ldap.url_parse(text, &url) == LDAP_URL_SUCCESS
        ? url
        : NULL;
}

/* The standard ports also match, because a CA's URL has the standard port even where the policy file has the
 * port for TLS or for the global catalog. A URL without a host matches too: Active Directory uses that form
 * to mean any domain controller. */
static bool names_server(const Url *url, const PkiDirectoryServer *server)
{
    g_autoptr(Url) own = url_parse(server->url);

    if (!url->lud_host || !*url->lud_host)
        return true;
    return own && g_ascii_strcasecmp(url->lud_host, own->lud_host) == 0
        && (url->lud_port == own->lud_port || url->lud_port == LDAP_PORT || url->lud_port == LDAPS_PORT);
}

/* Only CRL attributes are accepted. We search with our own credentials, so a URL in a certificate must not be
 * able to make us read any other attribute. */
static const char *crl_attribute(char **named)
{
    static const char *const known[] = {COMPLETE, DELTA, "authorityRevocationList"};

    for (; *named; named++) {
        g_autofree char *type = g_strndup(*named, strcspn(*named, ";"));

        for (size_t i = 0; i < G_N_ELEMENTS(known); i++)
            if (g_ascii_strcasecmp(type, known[i]) == 0)
                return known[i];
    }
    return NULL;
}

bool pki_directory_crl_url_parse(PkiDirectoryCrlUrl *crl_url, const PkiDirectoryServer *server,
                                 const char *url, bool delta)
{
    g_autoptr(Url) parts = url_parse(url);

    if (!parts || !parts->lud_dn || !*parts->lud_dn || parts->lud_crit_exts || !names_server(parts, server))
        return false;
    crl_url->entry = g_strdup(parts->lud_dn);
    crl_url->attribute = delta ? DELTA : COMPLETE;
    if (parts->lud_attrs && parts->lud_attrs[0])
        crl_url->attribute = crl_attribute(parts->lud_attrs);
    return crl_url->attribute != NULL;
}

void pki_directory_crl_url_clear(PkiDirectoryCrlUrl *crl_url)
{
    g_free(crl_url->entry);
}
