/* Replaces the other files of pki/ldap/ in a build without libldap. */
#include "pki/ldap/directory.h"

#define ABSENT "this sealgate was built without LDAP; install libldap and build with -Dldap=enabled"

PkiDirectory *pki_directory_new(G_GNUC_UNUSED const PkiDirectorySettings *settings, GError **error)
{
    return fail_null(error, ERROR_USAGE, ABSENT);
}

void pki_directory_free(G_GNUC_UNUSED PkiDirectory *directory)
{
}

GPtrArray *pki_directory_find(G_GNUC_UNUSED PkiDirectory *directory, G_GNUC_UNUSED const char *address,
                              GError **error)
{
    return fail_null(error, ERROR_SYSTEM, ABSENT);
}

GStrv pki_directory_find_addresses(G_GNUC_UNUSED PkiDirectory *directory, G_GNUC_UNUSED const char *address,
                                   bool *is_group, GError **error)
{
    *is_group = false;
    return fail_null(error, ERROR_SYSTEM, ABSENT);
}

bool pki_directory_is_shared(G_GNUC_UNUSED PkiDirectory *directory, G_GNUC_UNUSED const char *address,
                             bool *shared, GError **error)
{
    *shared = false;
    return fail(error, ERROR_SYSTEM, ABSENT);
}

bool pki_directory_covers(G_GNUC_UNUSED const PkiDirectory *directory, G_GNUC_UNUSED const char *address)
{
    return false;
}

bool pki_directory_serves(G_GNUC_UNUSED const PkiDirectory *directory, G_GNUC_UNUSED const char *url)
{
    return false;
}

GPtrArray *pki_directory_fetch_crls(G_GNUC_UNUSED const PkiDirectory *directory,
                                    G_GNUC_UNUSED const PkiDirectoryCrlRequest *request, GError **error)
{
    return fail_null(error, ERROR_SYSTEM, ABSENT);
}
