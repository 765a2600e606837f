/* Builds the search filter for an address, and reads the entries in the server's answer. Private to
 * pki/ldap/. */
#pragma once

#include "pki/ldap/answer.h"
#include "pki/ldap/library.h"

char *pki_directory_filter(char **attributes, const char *address);
/* The attributes to ask for, given those that hold addresses. */
GStrv pki_directory_wanted_attributes(char **attributes);
/* Appends the values of all attributes in the answer, as GBytes. Returns false if a part of the answer could
 * not be read. */
bool pki_directory_read_values(LDAP *ldap, LDAPMessage *answer, GPtrArray *values);
/* Reads the entries that a search for `address` has found. Damaged certificates are skipped, but if there are
 * only damaged ones the answer gets a `certs_error`. Fails if an entry cannot be read at all. */
PkiDirectoryAnswer *pki_directory_read_entries(LDAP *ldap, LDAPMessage *found, const char *address,
                                               GError **error);
