/* Blocks and retires keys, and undoes that. See pki/store/marks.h for what a mark is.
 *
 * An address is taken literally, and not as its person: a leaver's address may be an alias of a colleague. It
 * also never selects a key that others use too, such as a domain's. */
#pragma once

#include "base/finding.h"
#include "milter/admin/certs/inventory.h"

typedef struct {
    PkiMarkKind kind;
    bool undo;
    const AdminCertQuery *query; /* an address, a pattern or a fingerprint */
    const char *path;            /* or else a file, as for admin_cert_file_read() */
    /* Confirms a request that can reach more than was meant: a pattern, a file with the certificates of
     * several owners, or the undoing of several marks. */
    bool all;
} AdminMarkRequest;

/* One key, with all the certificates for it that were found. */
typedef struct {
    GPtrArray *certs;     /* of X509; the first one was selected */
    GPtrArray *addresses; /* of char, and then NULL: for which they are used */
    unsigned roles;       /* a bit for each AdminRole */
    bool was_marked;
} AdminSelectedKey;

/* `g_auto(AdminMarking) marking = {0};` */
typedef struct {
    GPtrArray *keys;     /* of AdminSelectedKey: those that were changed, or were marked already */
    GPtrArray *findings; /* what the administrator may not expect; set even if the call fails */
} AdminMarking;

void admin_marking_clear(AdminMarking *marking);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(AdminMarking, admin_marking_clear)

/* Changes all the keys or none. Fails with ERROR_NO_KEY if the request selects none. If a directory does not
 * answer, it marks the keys that it has found elsewhere, sets `keys`, and then fails. */
MUST_USE bool admin_mark(const MilterGateway *gateway, const AdminMarkRequest *request, AdminMarking *marking,
                         GError **error);
