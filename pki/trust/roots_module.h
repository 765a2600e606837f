/* Reads the roots for e-mail out of a PKCS #11 module that has NSS's trust objects. Private to pki/trust/. */
#pragma once

#include "pki/cert/cert.h"

/* A certificate about whose use for e-mail the module says something. It owns its members. */
typedef struct {
    /* A trusted root has these: */
    GBytes *der;
    X509_NAME *subject;
    int64_t distrust_after; /* certificates that begin later are not trusted; INT64_MAX if there is no date */
    /* A distrusted certificate has these: */
    X509_NAME *issuer;
    ASN1_INTEGER *serial;
} PkiListed;

typedef struct {
    char *path;
    unsigned major, minor;
    GArray *trusted, *distrusted; /* of PkiListed */
} PkiRootsModule;

/* A NULL `path` means the system's libnssckbi.so. */
MUST_USE bool pki_roots_module_read(PkiRootsModule *module, const char *path, GError **error);
void pki_roots_module_clear(PkiRootsModule *module);
