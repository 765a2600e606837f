/* Parses the ldap: URL of a CRL distribution point (RFC 4516, RFC 5280 4.2.1.13). The URL's scope and filter
 * are ignored, because it names a single entry. Private to pki/ldap/. */
#pragma once

#include "pki/ldap/server.h"

/* Where in a directory a CRL is. Initialise it to {0}. */
typedef struct {
    char *entry;
    const char *attribute;
} PkiDirectoryCrlUrl;

/* Returns true only if the URL names a CRL, and names either this server or no server. */
bool pki_directory_crl_url_parse(PkiDirectoryCrlUrl *crl_url, const PkiDirectoryServer *server,
                                 const char *url, bool delta);
void pki_directory_crl_url_clear(PkiDirectoryCrlUrl *crl_url);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PkiDirectoryCrlUrl, pki_directory_crl_url_clear)
