/* Lists, exports and removes the certificates of a gateway: those in its files, and those in its store. */
#pragma once

#include "milter/gateway/gateway.h"

typedef enum {
    ADMIN_IDENTITY,
    ADMIN_PEER,
    ADMIN_INTERMEDIATE,
    ADMIN_ROOT,
} AdminRole;

typedef enum {
    ADMIN_FROM_FILE,
    ADMIN_IMPORTED,
    ADMIN_LEARNED,
    ADMIN_APPROVED,
} AdminOrigin;

/* The words for these in the output of commands, JSON included. */
const char *admin_role_name(AdminRole role);
const char *admin_origin_name(AdminOrigin origin);

typedef struct {
    X509 *cert;
    AdminRole role;
    AdminOrigin origin;
    const char *path;       /* NULL unless it is from a file */
    const char *profile;    /* NULL if no profile takes its key */
    char *const *addresses; /* for which it is used; NULL-terminated, and empty for a CA */
} AdminCert;

/* Which certificates are meant. `g_auto(AdminCertQuery) query = {0};` means all. */
typedef struct {
    char *selector;              /* as it was typed, for messages */
    char *address, *fingerprint; /* at most one is set; the fingerprint may be only its first digits */
    int64_t expires_before;      /* 0 for any time */
} AdminCertQuery;

/* Narrows the query to an address, or to the first 8 or more hex digits of a fingerprint, with or without
 * colons. */
MUST_USE bool admin_cert_query_select(AdminCertQuery *query, const char *selector, GError **error);
void admin_cert_query_clear(AdminCertQuery *query);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(AdminCertQuery, admin_cert_query_clear)

/* A store can be large, so certificates come one at a time. Each is valid only during the call. */
typedef void AdminCertVisitor(const AdminCert *cert, void *data);

/* Visits identities, configured peers, roots, and then the store. */
MUST_USE bool admin_certs_list(const MilterGateway *gateway, const AdminCertQuery *query,
                               AdminCertVisitor *visitor, void *data, GError **error);
/* The same, but fails with ERROR_NO_KEY if nothing matches. */
MUST_USE bool admin_certs_show(const MilterGateway *gateway, const AdminCertQuery *query,
                               AdminCertVisitor *visitor, void *data, GError **error);
/* The matching X509s, each once. Fails like admin_certs_show(). */
GPtrArray *admin_certs_export(const MilterGateway *gateway, const AdminCertQuery *query, GError **error);

/* `g_auto(AdminRemoval) removal = {0};` It is filled in even if the removal fails. */
typedef struct {
    unsigned removed;
    GPtrArray *kept_files; /* of char: the paths of matching certificates that are in files, which stay */
} AdminRemoval;

void admin_removal_clear(AdminRemoval *removal);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(AdminRemoval, admin_removal_clear)

/* Removes from the store all that is known of an address, or the one certificate with a fingerprint. The
 * query must select by one of these alone. Fails with ERROR_NO_KEY if the store has no such certificate. */
MUST_USE bool admin_certs_remove(const MilterGateway *gateway, const AdminCertQuery *query,
                                 AdminRemoval *removal, GError **error);
