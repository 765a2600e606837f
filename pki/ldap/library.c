#include "pki/ldap/library.h"

PkiLdap pki_ldap;

#define ROW(prefix, name) {#prefix #name, &pki_ldap.name},

bool pki_ldap_load(GError **error)
{
    static const LibraryFunction functions[] = {PKI_LDAP_FUNCTIONS(ROW){0}};
    /* OpenLDAP 2.5 and 2.6 have different sonames but the same ldap.h and lber.h, and so the same ABI for us.
     * An upgraded system may keep the old library without security updates, so the newer one comes first. */
    static Library library = {{"libldap.so.2", "libldap-2.5.so.0"}, functions};

    return library_load(&library, error);
}
