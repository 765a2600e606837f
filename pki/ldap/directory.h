/* Looks up correspondents' certificates, and CRLs, in an LDAP directory. A PkiDirectory caches the
 * certificates, and any number of threads may use it. */
#pragma once

#include "pki/cert/cert.h"
#include "pki/ldap/settings.h"

typedef struct PkiDirectory PkiDirectory;

/* Checks the settings and reads their files, but does not connect. */
PkiDirectory *pki_directory_new(const PkiDirectorySettings *settings, GError **error);
void pki_directory_free(PkiDirectory *directory);

/* Returns the certificates that the directory has for a normalised address, with any CA certificates that
 * come with them. They are not verified. The array is empty if the directory has none, or does not cover the
 * address. A failure is always ERROR_SYSTEM, never an empty array. */
GPtrArray *pki_directory_find(PkiDirectory *directory, const char *address, GError **error);

/* Whether `url` is an LDAP URL of a CRL, and names either the directory's host or no host. */
bool pki_directory_serves(const PkiDirectory *directory, const char *url);

typedef struct {
    const char *url; /* must pass pki_directory_serves() */
    bool delta;      /* if the URL names no attribute: the delta CRL, not the complete CRL */
    size_t max_size;
    long seconds; /* the time-out; the directory's own time-out applies too */
} PkiDirectoryCrlRequest;

/* Returns the values of the CRL attribute as GBytes: at least one, and not verified. It connects with the
 * directory's own settings, and takes only the entry's name and the attribute from the URL. Nothing is
 * cached. */
GPtrArray *pki_directory_fetch_crls(const PkiDirectory *directory, const PkiDirectoryCrlRequest *request,
                                    GError **error);
