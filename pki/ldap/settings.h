/* The settings of one LDAP directory, as the policy file gives them. */
#pragma once

#include <stdbool.h>

/* Lists end with NULL. pki_directory_new() copies what it needs. */
typedef struct {
    const char *name; /* for messages */
    const char *url, *base;
    const char *bind_dn, *password_file; /* both NULL to search anonymously */
    const char *ca;                      /* NULL for the system's roots */
    bool tls;
    char **addresses;        /* normalised globs; NULL covers all */
    char **attributes;       /* the attributes that hold an entry's addresses; NULL for "mail" */
    unsigned timeout, cache; /* seconds */
} PkiDirectorySettings;
