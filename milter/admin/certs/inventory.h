/* Collects the certificates of a gateway: those in its files, and those in its store. */
#pragma once

#include "milter/admin/certs/query.h"

typedef enum {
    ADMIN_IDENTITY,
    ADMIN_PEER,
    ADMIN_ARCHIVE, /* in a rule's also_encrypt_to */
    ADMIN_INTERMEDIATE,
    ADMIN_ROOT,
} AdminRole;

typedef enum {
    ADMIN_FROM_FILE,
    ADMIN_IMPORTED,
    ADMIN_LEARNED,
    ADMIN_APPROVED,
    ADMIN_MARKED, /* it is blocked or retired, and only the mark still has it */
} AdminOrigin;

/* The words for these in the output of commands, JSON included. */
const char *admin_role_name(AdminRole role);
const char *admin_origin_name(AdminOrigin origin);
bool admin_role_is_ca(AdminRole role);

/* `entry` is valid only during the call, unless the visitor takes a reference. Its addresses are those for
 * which the certificate is used, and are empty for a CA. */
typedef bool AdminInventoryVisitor(PkiEntry *entry, AdminRole role, AdminOrigin origin, void *data,
                                   GError **error);

/* Visits what matches the query, sorted by address. Within an address, files come before the store, and each
 * has its newest certificate first. Certificates without an address come last, by role and name. `person` may
 * be NULL. The visitor may use the store. */
MUST_USE bool admin_inventory_visit(const MilterGateway *gateway, const AdminCertQuery *query,
                                    const ConfigPerson *person, AdminInventoryVisitor *visitor, void *data,
                                    GError **error);
/* The same for the files alone. It does not read the store. */
MUST_USE bool admin_inventory_visit_files(const MilterGateway *gateway, const AdminCertQuery *query,
                                          AdminInventoryVisitor *visitor, void *data, GError **error);
/* The role of a certificate that is in none of the gateway's lists. */
AdminRole admin_inventory_guess_role(X509 *cert);
