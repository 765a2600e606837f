/* Reads a PKCS#10 certificate request. */
#pragma once

#include "pki/cert/cert.h"

/* `g_auto(PkiRequest) request = {0};` */
typedef struct {
    EVP_PKEY *key;   /* public */
    char *name;      /* the common name, or NULL */
    GStrv addresses; /* from the requested subjectAltName, or else the subject */
} PkiRequest;

void pki_request_clear(PkiRequest *request);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PkiRequest, pki_request_clear)

/* Takes the forms that pki_bundle_read() takes. A wrong signature is ERROR_INVALID. Every error starts with
 * the path. */
MUST_USE bool pki_request_read(PkiRequest *request, const char *path, GError **error);
