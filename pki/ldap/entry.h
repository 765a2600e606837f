/* Builds the search filter for an address, and reads the entries in the server's answer. Private to
 * pki/ldap/. */
#pragma once

#include "pki/ldap/library.h"

char *pki_directory_filter(char **attributes, const char *address);
extern const char *const pki_directory_cert_attributes[];
/* Appends the values of all attributes in the answer, as GBytes. Returns whether that was all. */
bool pki_directory_read_values(LDAP *ldap, LDAPMessage *answer, GPtrArray *values);
/* Damaged values are passed over, but are ERROR_MALFORMED if there is nothing else. */
GPtrArray *pki_directory_read_entries(LDAP *ldap, LDAPMessage *answer, GError **error);
