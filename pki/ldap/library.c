#include "pki/ldap/library.h"

PkiLdap pki_ldap;

#define ROW(prefix, name) {#prefix #name, &pki_ldap.name},

bool pki_ldap_load(GError **error)
{
    static const LibraryFunction functions[] = {PKI_LDAP_FUNCTIONS(ROW){0}};
    static Library library = {LDAP_VENDOR_VERSION < 20600 ? "libldap-2.5.so.0" : "libldap.so.2", functions};

    return library_load(&library, error);
}
