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
    int64_t deadline; /* monotonic */
    size_t allowance; /* bytes that may still be read */
    ldap_conncb hooks;
} PkiDirectoryWire;

/* Before the handle connects. The wire must outlive it. */
MUST_USE bool pki_directory_wire_attach(PkiDirectoryWire *wire, LDAP *ldap);

/* directory_crl.c: where in a directory a CRL is. Starts as {0}. */
typedef struct {
    char *entry;
    const char *attribute;
} PkiDirectoryPlace;

/* False unless the URL names a CRL, on this server or on none. */
bool pki_directory_place_read(PkiDirectoryPlace *place, const PkiDirectoryServer *server, const char *url,
                              bool delta);
void pki_directory_place_clear(PkiDirectoryPlace *place);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PkiDirectoryPlace, pki_directory_place_clear)

/* directory_link.c: one connection, for one thread at a time. */
typedef struct PkiDirectoryLink PkiDirectoryLink;

/* Connects, secures and binds. No answer may have more than `max_answer` bytes. */
PkiDirectoryLink *pki_directory_link_open(const PkiDirectoryServer *server, size_t max_answer,
                                          int64_t deadline, GError **error);
void pki_directory_link_free(PkiDirectoryLink *link);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiDirectoryLink, pki_directory_link_free)
/* ERROR_SYSTEM is the server's trouble; any other code concerns this address alone. *size is the bytes that
 * the answer took. */
GPtrArray *pki_directory_link_search(PkiDirectoryLink *link, const char *address, int64_t deadline,
                                     size_t *size, GError **error);
/* Of GBytes, at least one. */
GPtrArray *pki_directory_link_read(PkiDirectoryLink *link, const PkiDirectoryPlace *place, int64_t deadline,
                                   GError **error);

/* directory_entry.c: what is asked for, and how the answer is read. */
char *pki_directory_filter(char **attributes, const char *address);
extern const char *const pki_directory_wanted[];
/* Appends the values of all attributes in the answer, as GBytes. Returns whether that was all. */
bool pki_directory_read_values(LDAP *ldap, LDAPMessage *answer, GPtrArray *values);
/* Damaged values are passed over, but are ERROR_MALFORMED if there is nothing else. */
GPtrArray *pki_directory_read_entries(LDAP *ldap, LDAPMessage *answer, GError **error);
