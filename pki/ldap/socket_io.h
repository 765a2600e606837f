/* Limits the time and the bytes that a connection may use, in a layer below TLS. libldap's own time-outs
 * cover neither a stalled TLS handshake nor an answer that stops halfway. Private to pki/ldap/. */
#pragma once

#include "pki/ldap/library.h"

typedef struct {
    int64_t deadline;  /* a g_get_monotonic_time() */
    size_t bytes_left; /* bytes that may still be read */
    ldap_conncb hooks;
} PkiDirectorySocketIo;

/* Call this before `ldap` connects. `io` must live longer than `ldap`. */
MUST_USE bool pki_directory_socket_io_attach(PkiDirectorySocketIo *io, LDAP *ldap);
