/* What the files behind pki/ldap/directory.h share. */
#pragma once

#include "pki/ldap/directory.h"
#include "pki/ldap/library.h"

/* directory_server.c: how to reach a directory, checked and unchanging. */
typedef struct {
    char *url, *base, *bind_dn;
    GBytes *password;
    GStrv attributes;
    bool tls, start_tls;
    char *roots;  /* the path of a PEM file */
    int roots_fd; /* behind that path, or -1 */
} PkiDirectoryServer;

/* To be cleared even if this fails. */
MUST_USE bool pki_directory_server_init(PkiDirectoryServer *server, const PkiDirectorySettings *settings,
                                        GError **error);
void pki_directory_server_clear(PkiDirectoryServer *server);

/* directory_wire.c: bounds the time and the bytes of a connection, below TLS. libldap's own time-outs cover
 * neither a stalled handshake nor an answer that stops halfway. */
typedef struct {
    int64_t deadline;  /* monotonic */
    size_t bytes_left; /* bytes that may still be read */
    ldap_conncb hooks;
} PkiDirectorySocketIo;

/* Before the handle connects. The wire must outlive it. */
MUST_USE bool pki_directory_socket_io_attach(PkiDirectorySocketIo *io, LDAP *ldap);

/* directory_crl.c: where in a directory a CRL is. Starts as {0}. */
typedef struct {
    char *entry;
    const char *attribute;
} PkiDirectoryCrlUrl;

/* False unless the URL names a CRL, on this server or on none. */
bool pki_directory_crl_url_parse(PkiDirectoryCrlUrl *crl_url, const PkiDirectoryServer *server,
                                 const char *url, bool delta);
void pki_directory_crl_url_clear(PkiDirectoryCrlUrl *crl_url);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PkiDirectoryCrlUrl, pki_directory_crl_url_clear)

/* directory_link.c: one connection, for one thread at a time. */
typedef struct PkiDirectoryConnection PkiDirectoryConnection;

/* Connects, secures and binds. No answer may have more than `max_answer` bytes. */
PkiDirectoryConnection *pki_directory_connection_open(const PkiDirectoryServer *server, size_t max_answer,
                                                      int64_t deadline, GError **error);
void pki_directory_connection_free(PkiDirectoryConnection *connection);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiDirectoryConnection, pki_directory_connection_free)
/* ERROR_SYSTEM is the server's trouble; any other code concerns this address alone. *size is the bytes that
 * the answer took. */
GPtrArray *pki_directory_search_certs(PkiDirectoryConnection *connection, const char *address,
                                      int64_t deadline, size_t *size, GError **error);
/* Of GBytes, at least one. */
GPtrArray *pki_directory_search_crls(PkiDirectoryConnection *connection, const PkiDirectoryCrlUrl *crl_url,
                                     int64_t deadline, GError **error);

/* directory_entry.c: what is asked for, and how the answer is read. */
char *pki_directory_filter(char **attributes, const char *address);
extern const char *const pki_directory_cert_attributes[];
/* Appends the values of all attributes in the answer, as GBytes. Returns whether that was all. */
bool pki_directory_read_values(LDAP *ldap, LDAPMessage *answer, GPtrArray *values);
/* Damaged values are passed over, but are ERROR_MALFORMED if there is nothing else. */
GPtrArray *pki_directory_read_entries(LDAP *ldap, LDAPMessage *answer, GError **error);
