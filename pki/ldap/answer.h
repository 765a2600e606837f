/* What a directory says about one address. It never changes once a search has returned it, so the cache and
 * its callers share it by counted references. Private to pki/ldap/. */
#pragma once

#include "pki/cert/cert.h"

typedef struct {
    GPtrArray *certs;    /* of all entries that have the address */
    GError *certs_error; /* why `certs` must not be taken for "no certificate", or NULL */
    GStrv addresses;     /* as pki_directory_find_addresses() returns them */
    bool is_shared;      /* several entries have the address */
    bool is_group;
    bool may_be_group; /* the entry's object classes do not tell */
    size_t size;       /* bytes that the server sent */
    int64_t expires;   /* a g_get_monotonic_time() */
} PkiDirectoryAnswer;

/* An answer without entries. */
PkiDirectoryAnswer *pki_directory_answer_new(void);
PkiDirectoryAnswer *pki_directory_answer_ref(PkiDirectoryAnswer *answer);
void pki_directory_answer_unref(PkiDirectoryAnswer *answer);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiDirectoryAnswer, pki_directory_answer_unref)
