/* Looks up people's certificates and addresses, and CRLs, in an LDAP directory. A PkiDirectory caches the
 * answers about addresses, and any number of threads may use it. */
#pragma once

#include "pki/cert/cert.h"
#include "pki/ldap/settings.h"

typedef struct PkiDirectory PkiDirectory;

/* Checks the settings and reads their files, but does not connect. */
PkiDirectory *pki_directory_new(const PkiDirectorySettings *settings, GError **error);
void pki_directory_free(PkiDirectory *directory);

/* Whether the directory's `addresses` include a normalised address. The server is not asked. */
bool pki_directory_covers(const PkiDirectory *directory, const char *address);

/* Returns the certificates that the directory has for a normalised address, with any CA certificates that
 * come with them. They are not verified. The array is empty if the directory has none, or does not cover the
 * address. A failure is always ERROR_SYSTEM, never an empty array. */
GPtrArray *pki_directory_find(PkiDirectory *directory, const char *address, GError **error);
/* Returns the normalised addresses of the one entry that has `address`, the main one first. They are read
 * from the directory's `attributes`, and may include addresses that it does not cover. The list is empty if
 * the directory does not cover `address`, or if no entry or several entries have it. It shares its search and
 * its cache with pki_directory_find(). A failure is always ERROR_SYSTEM, never an empty list. */
GStrv pki_directory_find_addresses(PkiDirectory *directory, const char *address, bool *is_group,
                                   GError **error);

/* Whether several entries have the address. It uses the same search, and fails in the same way. */
MUST_USE bool pki_directory_is_shared(PkiDirectory *directory, const char *address, bool *shared,
                                      GError **error);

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
