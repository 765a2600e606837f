/* One connection to a directory, and the searches on it. Only one thread may use it at a time. Each
 * `deadline` is a g_get_monotonic_time(). Private to pki/ldap/. */
#pragma once

#include "pki/ldap/answer.h"
#include "pki/ldap/crl_url.h"
#include "pki/ldap/server.h"

typedef struct PkiDirectoryConnection PkiDirectoryConnection;

/* Connects, starts TLS if it is configured, and binds. No answer may have more than `max_answer` bytes. */
PkiDirectoryConnection *pki_directory_connection_open(const PkiDirectoryServer *server, size_t max_answer,
                                                      int64_t deadline, GError **error);
void pki_directory_connection_free(PkiDirectoryConnection *connection);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiDirectoryConnection, pki_directory_connection_free)
/* ERROR_SYSTEM means that the server has a problem. Any other error code concerns only this address. */
PkiDirectoryAnswer *pki_directory_search_address(PkiDirectoryConnection *connection, const char *address,
                                                 int64_t deadline, GError **error);
/* Returns the values of the CRL attribute as GBytes: at least one. */
GPtrArray *pki_directory_search_crls(PkiDirectoryConnection *connection, const PkiDirectoryCrlUrl *crl_url,
                                     int64_t deadline, GError **error);
