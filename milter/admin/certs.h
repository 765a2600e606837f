/* Lists, exports and removes the certificates of a gateway. */
#pragma once

#include "milter/admin/certs/inventory.h"
#include "milter/admin/certs/status.h"

typedef struct {
    X509 *cert;
    AdminRole role;
    AdminOrigin origin;
    const char *path;       /* NULL unless it is from a file */
    const char *profile;    /* NULL if no profile takes its key */
    char *const *addresses; /* for which it is used; NULL-terminated, and empty for a CA */
    unsigned statuses;      /* of AdminStatus */
    const char *reason;     /* why it is not valid, or NULL */
} AdminCert;

/* A store can be large, so certificates come one at a time. Each is valid only during the call. */
typedef void AdminCertVisitor(const AdminCert *cert, void *data);

/* Visits the matching certificates in the order of admin_inventory_visit(). An address stands for its person.
 *
 * This fetches no revocation status, and the gateway stays offline afterwards. So load one for this call. */
MUST_USE bool admin_certs_list(const MilterGateway *gateway, const AdminCertQuery *query,
                               AdminCertVisitor *visitor, void *data, GError **error);
/* The same, but fails with ERROR_NO_KEY if nothing matches. */
MUST_USE bool admin_certs_show(const MilterGateway *gateway, const AdminCertQuery *query,
                               AdminCertVisitor *visitor, void *data, GError **error);
/* The matching X509s, each once. Fails like admin_certs_show(). */
GPtrArray *admin_certs_export(const MilterGateway *gateway, const AdminCertQuery *query, GError **error);

/* `g_auto(AdminRemoval) removal = {0};` It is filled in even if the removal fails. */
typedef struct {
    bool all; /* set by the caller, to confirm a pattern */
    unsigned removed;
    GPtrArray *kept_files; /* of char: the paths of matching certificates that are in files, which stay */
} AdminRemoval;

void admin_removal_clear(AdminRemoval *removal);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(AdminRemoval, admin_removal_clear)

/* Removes from the store all that is known of an address, or of each address that matches a pattern, or the
 * one certificate with a fingerprint. The query must select by one of these alone. An address is taken
 * literally, and marks stay. Fails with ERROR_NO_KEY if the store has no such certificate. */
MUST_USE bool admin_certs_remove(const MilterGateway *gateway, const AdminCertQuery *query,
                                 AdminRemoval *removal, GError **error);
