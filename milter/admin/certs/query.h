/* Which certificates a command means: those of an address, of a pattern, or with a fingerprint. */
#pragma once

#include "milter/gateway/gateway.h"

/* `g_auto(AdminCertQuery) query = {0};` means all. */
typedef struct {
    char *selector; /* as it was typed, for messages */
    /* At most one of these is set. The address is normalised, and may be a pattern. The fingerprint may be
     * only its first digits. */
    char *address, *fingerprint;
    int64_t expires_before; /* 0 for any time */
    unsigned statuses;      /* of AdminStatus: any one of these; 0 for all */
} AdminCertQuery;

/* Narrows the query to an address, to a pattern with * or ?, or to the first 8 or more hex digits of a
 * fingerprint, with or without colons. */
MUST_USE bool admin_cert_query_select(AdminCertQuery *query, const char *selector, GError **error);
void admin_cert_query_clear(AdminCertQuery *query);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(AdminCertQuery, admin_cert_query_clear)

bool admin_cert_query_is_pattern(const AdminCertQuery *query);
/* The person behind the query's address. NULL if it has no address, or a pattern. If a directory does not
 * answer, it warns, and gives what the policy knows. */
ConfigPerson *admin_cert_query_person(const AdminCertQuery *query, const MilterGateway *gateway);
/* Whether the query means a certificate that is used for `addresses`, which may be patterns. With a `person`,
 * all of that person's addresses count. It does not look at the status. */
bool admin_cert_query_matches(const AdminCertQuery *query, const ConfigPerson *person, X509 *cert,
                              char *const *addresses);
/* Fails with ERROR_NO_KEY and `problem`, for a command that takes an address literally and has found nothing.
 * If the address is an alias, the message says whose. */
bool admin_cert_query_fail_unmatched(const AdminCertQuery *query, const MilterGateway *gateway,
                                     const char *problem, GError **error);
