/* Lists the addresses that have had encrypted mail, and lets a person get plaintext again under
 * `encrypt = sticky`. */
#pragma once

#include "milter/gateway/gateway.h"
#include "pki/store/encrypted_to.h"

/* In the order of the addresses. `pattern` is an address, may have wildcards, and may be NULL for all. */
MUST_USE bool admin_sticky_list(const MilterGateway *gateway, const char *pattern,
                                PkiEncryptedVisitor *visitor, void *data, GError **error);

/* `g_auto(AdminRelease) release = {0};` */
typedef struct {
    GPtrArray *addresses; /* of char: those whose record was deleted */
    bool has_certificate; /* so the next mail is encrypted, and is recorded again */
} AdminRelease;

void admin_release_clear(AdminRelease *release);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(AdminRelease, admin_release_clear)

/* Deletes the records of all the person's addresses. Fails with ERROR_NO_KEY if there are none. */
MUST_USE bool admin_sticky_release(const MilterGateway *gateway, const char *address, AdminRelease *release,
                                   GError **error);
