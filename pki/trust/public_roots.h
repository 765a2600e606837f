/* Mozilla's list of root CAs for e-mail, with the limits that the list sets. A root is parsed only when a
 * chain needs it, because parsing a hundred would slow every command. A list never changes once it is read.
 */
#pragma once

#include "pki/cert/cert.h"

typedef struct PkiPublicRoots PkiPublicRoots;

/* Reads the list from a PKCS #11 module such as NSS's libnssckbi.so. NULL means the system's module. The
 * module is unloaded afterwards, so the next call sees an upgrade. Fails with ERROR_USAGE. */
PkiPublicRoots *pki_public_roots_read(const char *module, GError **error);
void pki_public_roots_free(PkiPublicRoots *roots);

typedef struct {
    const char *module;    /* its path */
    unsigned major, minor; /* the version of the list */
    unsigned count;
} PkiRootsSummary;

const PkiRootsSummary *pki_public_roots_summary(const PkiPublicRoots *roots);
/* Appends the roots with this subject to `found`, an array from pki_certs_new(). NULL finds all. */
void pki_public_roots_find(const PkiPublicRoots *roots, const X509_NAME *subject, GPtrArray *found);
/* For a chain that ends in one of the roots. Fails if the list distrusts one of its certificates, or if the
 * first one is too new for the root. The error is ERROR_UNTRUSTED, with a predicate. */
MUST_USE bool pki_public_roots_check(const PkiPublicRoots *roots, const STACK_OF(X509) *chain,
                                     GError **error);
