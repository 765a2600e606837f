/* A small HTTP and HTTPS client on libcurl. Each request has a time limit and a size limit. */
#pragma once

#include "base/error.h"

#include <stdatomic.h>

/* Decides whether a request may connect to an IP address, which is given as text. */
typedef bool HttpGuard(const char *address, unsigned port, const void *data);

typedef struct {
    const char *url;
    GBytes *request; /* the body of a POST; NULL for a GET */
    const char *request_type;
    size_t max_size;
    long seconds;
    const atomic_bool *cancelled; /* optional */
    /* For a URL from a stranger. It is asked before each connection, so after DNS and after each redirect.
     * With a guard, no proxy is used, because the guard would see only the proxy's address. */
    HttpGuard *guard;
    const void *guard_data;
    bool *is_final; /* optional: set if the request fails, and would fail again in the same way */
} HttpRequest;

bool http_is_url(const char *text);
/* Loads libcurl. Without this call, the first http_fetch() loads it. */
MUST_USE bool http_load(GError **error);
/* The body of a 200 response. Fails with ERROR_NO_STATUS, or with ERROR_SYSTEM if libcurl is missing. */
GByteArray *http_fetch(const HttpRequest *http, GError **error);
