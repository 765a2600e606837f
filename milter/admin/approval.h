/* Lists, approves and discards the certificates that wait for approval (pki/store/pending.h). An approved
 * certificate needs no chain for its one address. It says nothing about its CA, or about other addresses. */
#pragma once

#include "milter/admin/certs.h"
#include "pki/store/pending.h"

/* Of PkiPending, sorted by address. An address stands for the whole person. An entry matches a
 * fingerprint if one of its two certificates does. */
GPtrArray *admin_pending_list(const MilterGateway *gateway, const AdminCertQuery *query, GError **error);
/* Fails with ERROR_NO_KEY if nothing matches. */
MUST_USE bool admin_pending_discard(const MilterGateway *gateway, const AdminCertQuery *query,
                                    unsigned *count, GError **error);

/* `g_auto(AdminApproval) approval = {0};` */
typedef struct {
    GPtrArray
        *candidates; /* of PkiPending: the one that was approved, or several if the query is ambiguous */
    unsigned still_pending; /* for the same address */
    char *not_used;         /* why mail is not encrypted to the approved certificate, or NULL */
} AdminApproval;

void admin_approval_clear(AdminApproval *approval);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(AdminApproval, admin_approval_clear)

/* Approves a pending entry, or a certificate in the store that lacks only a chain. The query must select
 * exactly one, because a stranger can add an entry for any address. `address` may be NULL; it narrows a
 * fingerprint that waits for several addresses. */
MUST_USE bool admin_approve(const MilterGateway *gateway, const AdminCertQuery *query, const char *address,
                            AdminApproval *approval, GError **error);
