/* Builds the search filter for an address, and reads the entries in the server's answer. Private to
 * pki/ldap/. */
#pragma once

#include "pki/ldap/library.h"

char *pki_directory_filter(char **attributes, const char *address);
extern const char *const pki_directory_cert_attributes[];
/* Appends the values of all attributes in the answer, as GBytes. Returns false if a part of the answer could
 * not be read. */
bool pki_directory_read_values(LDAP *ldap, LDAPMessage *answer, GPtrArray *values);
/* Returns the certificates in the answer. Damaged values are skipped, but if there are only damaged values it
 * fails with ERROR_MALFORMED. */
GPtrArray *pki_directory_read_entries(LDAP *ldap, LDAPMessage *answer, GError **error);
