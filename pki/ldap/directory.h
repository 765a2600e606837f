/* Looks correspondents' certificates and CRLs up in an LDAP directory. Once made, a PkiDirectory serves any
 * number of threads, and keeps a cache. */
#pragma once

#include "pki/cert/cert.h"
#include "pki/ldap/settings.h"

typedef struct PkiDirectory PkiDirectory;

/* Checks the settings and reads their files, but does not connect. */
PkiDirectory *pki_directory_new(const PkiDirectorySettings *settings, GError **error);
void pki_directory_free(PkiDirectory *directory);

/* The certificates that the directory has for a normalised address, unchecked, and with any CAs that come
 * with them; empty if it has none, or does not cover the address. Trouble is ERROR_SYSTEM, never an empty
 * answer. */
GPtrArray *pki_directory_find(PkiDirectory *directory, const char *address, GError **error);

/* Whether this is an ldap: URL of a CRL that names the directory's host, or none. */
bool pki_directory_serves(const PkiDirectory *directory, const char *url);

typedef struct {
    const char *url; /* one that the directory serves */
    bool delta;      /* which CRL is meant if the URL names no attribute */
    size_t max_size;
    long seconds; /* the directory's own time-out holds too */
} PkiDirectoryCrlRequest;

/* The values of the attribute, unchecked: of GBytes, at least one. It connects as the directory's settings
 * say, and takes only the entry's name and the attribute from the URL. Nothing is cached. */
GPtrArray *pki_directory_fetch_crls(const PkiDirectory *directory, const PkiDirectoryCrlRequest *request,
                                    GError **error);
