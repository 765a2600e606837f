/* One bounded HTTP(S) exchange, by libcurl. Private to pki/revocation/. */
#pragma once

#include "base/error.h"

#include <stdatomic.h>

typedef struct {
    const char *url;
    GBytes *ocsp_request; /* posted; NULL for a GET */
    size_t max_size;
    long seconds;
    const atomic_bool *cancelled;
} PkiHttpJob;

bool pki_http_is_url(const char *text);
/* The body of a 200 response. Fails with ERROR_NO_STATUS. */
GByteArray *pki_http_fetch(const PkiHttpJob *job, GError **error);
