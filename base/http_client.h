/* A small HTTP and HTTPS client on libcurl. Each request has a time limit and a size limit. */
#pragma once

#include "base/error.h"

#include <stdatomic.h>

typedef struct {
    const char *url;
    GBytes *request; /* the body of a POST; NULL for a GET */
    const char *request_type;
    size_t max_size;
    long seconds;
    const atomic_bool *cancelled; /* optional */
} HttpRequest;

bool http_is_url(const char *text);
/* Loads libcurl. Without this call, the first http_fetch() loads it. */
MUST_USE bool http_load(GError **error);
/* The body of a 200 response. Fails with ERROR_NO_STATUS, or with ERROR_SYSTEM if libcurl is missing. */
GByteArray *http_fetch(const HttpRequest *http, GError **error);
