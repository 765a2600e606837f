#include "pki/revocation/location.h"

#include <string.h>

enum {
    MAX_URL_SIZE = 2048
};

GENERAL_NAMES *pki_location_points(CRL_DIST_POINTS *points)
{
    GENERAL_NAMES *names = sk_GENERAL_NAME_new_null();

    for (int i = 0; names && i < sk_DIST_POINT_num(points); i++) {
        const DIST_POINT *point = sk_DIST_POINT_value(points, i);

        if (!point->distpoint || point->distpoint->type != 0 || point->reasons || point->CRLissuer)
            continue;
        while (sk_GENERAL_NAME_num(point->distpoint->name.fullname) > 0)
            sk_GENERAL_NAME_push(names, sk_GENERAL_NAME_shift(point->distpoint->name.fullname));
    }
    CRL_DIST_POINTS_free(points);
    return names;
}

static GENERAL_NAMES *access_locations(X509 *cert, int method)
{
    AUTHORITY_INFO_ACCESS *access = X509_get_ext_d2i(cert, NID_info_access, NULL, NULL);
    GENERAL_NAMES *names = sk_GENERAL_NAME_new_null();

    for (int i = 0; names && i < sk_ACCESS_DESCRIPTION_num(access); i++) {
        ACCESS_DESCRIPTION *description = sk_ACCESS_DESCRIPTION_value(access, i);

        if (OBJ_obj2nid(description->method) == method)
            sk_GENERAL_NAME_push(names, g_steal_pointer(&description->location));
    }
    AUTHORITY_INFO_ACCESS_free(access);
    return names;
}

GENERAL_NAMES *pki_location_responders(X509 *cert)
{
    return access_locations(cert, NID_ad_OCSP);
}

GENERAL_NAMES *pki_location_issuers(X509 *cert)
{
    return access_locations(cert, NID_ad_ca_issuers);
}

/* RFC 3987 3.1: a host name that is not ASCII is converted to its IDNA form. It is not percent-encoded. */
static char *with_ascii_host(const char *url)
{
    const char *slashes = strstr(url, "://"), *start = slashes ? slashes + strlen("://") : url;
    size_t size = slashes ? strcspn(start, ":/?#") : 0;
    g_autofree char *host = g_strndup(start, size);
    g_autofree char *ascii =
        !g_str_is_ascii(host) && g_utf8_validate(host, -1, NULL) ? g_hostname_to_ascii(host) : NULL;

    return ascii ? g_strdup_printf("%.*s%s%s", (int)(start - url), url, ascii, start + size) : g_strdup(url);
}

/* Active Directory puts the CA's name into the URL unchanged, with spaces and with characters that are not
 * ASCII. Windows escapes them when it fetches, and so do we. Existing escapes are not changed, and neither is
 * the + in the name of a delta CRL. */
char *pki_location_url(const GENERAL_NAME *name)
{
    if (name->type != GEN_URI)
        return NULL;

    const char *text = (const char *)ASN1_STRING_get0_data(name->d.ia5);
    int size = ASN1_STRING_length(name->d.ia5);
    if (size == 0 || size > MAX_URL_SIZE)
        return NULL;
    for (int i = 0; i < size; i++)
        if (g_ascii_iscntrl(text[i]))
            return NULL;

    g_autofree char *given = g_strndup(text, size);
    g_autofree char *url = with_ascii_host(g_strstrip(given));
    return g_uri_escape_string(
        url, G_URI_RESERVED_CHARS_GENERIC_DELIMITERS G_URI_RESERVED_CHARS_SUBCOMPONENT_DELIMITERS "%", false);
}

bool pki_location_equal(GENERAL_NAME *first, GENERAL_NAME *second)
{
    if (GENERAL_NAME_cmp(first, second) == 0)
        return true;

    g_autofree char *one = pki_location_url(first), *other = pki_location_url(second);
    return one && other && g_str_equal(one, other);
}
