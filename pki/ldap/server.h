/* How to reach a directory: its settings after they were checked, and the contents of the files that they
 * name. It never changes once it is set up. Private to pki/ldap/. */
#pragma once

#include "pki/ldap/library.h"
#include "pki/ldap/settings.h"

typedef struct {
    char *url, *base, *bind_dn;
    GBytes *password;
    GStrv attributes;
    bool tls, start_tls;
    char *roots;  /* the path of a PEM file */
    int roots_fd; /* the file in memory that `roots` names, or -1 */
} PkiDirectoryServer;

/* Call pki_directory_server_clear() even if this fails. */
MUST_USE bool pki_directory_server_init(PkiDirectoryServer *server, const PkiDirectorySettings *settings,
                                        GError **error);
void pki_directory_server_clear(PkiDirectoryServer *server);
