/* Reads whom a directory entry stands for: its addresses, and whether it is a person or a group. Private to
 * pki/ldap/. */
#pragma once

#include "pki/ldap/answer.h"

/* One value of an entry's attribute. */
typedef struct {
    char *attribute; /* without options such as ;binary */
    GBytes *bytes;
} PkiDirectoryValue;

/* `values` has the PkiDirectoryValue of objectClass and of the attributes that hold addresses, from the only
 * entry that has `address`. Sets the answer's `addresses`, `is_group` and `may_be_group`. */
void pki_directory_owner_read(const GPtrArray *values, const char *address, PkiDirectoryAnswer *answer);

/* A search filter that matches an entry with members. */
extern const char pki_directory_members_filter[];
