/* Errors. All of sealgate uses one GError domain. The code says what the caller can do about a failure: the
 * command line turns it into an exit status, and the gateway into an SMTP reply or a verdict. The message
 * names the cause in plain words. */
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MUST_USE __attribute__((warn_unused_result))

typedef enum {
    ERROR_MALFORMED,   /* the input cannot be parsed */
    ERROR_INVALID,     /* it parses, but a signature, tag or padding is wrong */
    ERROR_UNTRUSTED,   /* a certificate is unusable, or has no chain to a trusted root */
    ERROR_REVOKED,     /* a certificate of a trusted chain is revoked, or a certificate is blocked */
    ERROR_NO_STATUS,   /* whether it is revoked cannot be found out now */
    ERROR_WEAK,        /* correct, but made with an algorithm that is too weak */
    ERROR_NO_KEY,      /* a key or certificate that is needed is not available */
    ERROR_UNSUPPORTED, /* an algorithm or content type that we do not have */
    ERROR_LIMIT,       /* one of the Limits is exceeded */
    ERROR_USAGE,       /* a wrong call or configuration */
    ERROR_SYSTEM,      /* I/O, memory or the network: a failure that may be temporary */
} ErrorCode;

/* Makes a code more specific, so that the gateway can name the cause without parsing the message. */
typedef enum {
    ERROR_DETAIL_NONE,
    /* Why a certificate is unusable: */
    ERROR_DETAIL_EXPIRED,
    ERROR_DETAIL_NOT_YET_VALID,
    ERROR_DETAIL_KEY_USAGE,
    ERROR_DETAIL_BLOCKED,
    ERROR_DETAIL_RETIRED,
    ERROR_DETAIL_MISSING_ISSUER, /* its chain lacks an intermediate CA */
    /* Whose limit was exceeded, if it is not one of ours: */
    ERROR_DETAIL_MTA_LIMIT,
    /* What cannot be used or reached: */
    ERROR_DETAIL_SPOOL,
    ERROR_DETAIL_STORE,
    ERROR_DETAIL_DIRECTORY,
    ERROR_DETAIL_REVOCATION,
    ERROR_DETAIL_TIMESTAMP,
    ERROR_DETAIL_ISSUER_SERVER,
    ERROR_DETAIL_IDENTITIES,
    ERROR_DETAIL_PRIVATE_KEY,
} ErrorDetail;

#define ERROR_DOMAIN (error_domain())
GQuark error_domain(void);

/* All three functions clear this thread's OpenSSL error queue. */
void error_set(GError **error, ErrorCode code, const char *format, ...) G_GNUC_PRINTF(3, 4);
/* Appends the text of errno, with ERROR_SYSTEM. */
void error_set_errno(GError **error, const char *format, ...) G_GNUC_PRINTF(2, 3);
/* Appends OpenSSL's reason. */
void error_set_openssl(GError **error, ErrorCode code, const char *what);
bool error_is(const GError *error, ErrorCode code);

/* An error keeps the first detail that it is given. */
void error_set_detail(GError **error, ErrorDetail detail);
ErrorDetail error_detail(const GError *error);

/* For `return fail(error, ERROR_..., "...")` in functions that return bool, or a pointer. */
#define fail(...) (error_set(__VA_ARGS__), false)
#define fail_null(...) (error_set(__VA_ARGS__), NULL)
#define fail_errno(...) (error_set_errno(__VA_ARGS__), false)
#define fail_openssl(...) (error_set_openssl(__VA_ARGS__), false)
/* Adds a detail to the error that is already set. */
#define fail_as(error, detail) (error_set_detail(error, detail), false)
#define fail_detailed(error, code, detail, ...) (error_set(error, code, __VA_ARGS__), fail_as(error, detail))
/* Moves a local error to the caller's `error`. */
#define fail_with(error, cause) (g_propagate_error(error, g_steal_pointer(cause)), false)
