/* Finds problems in a gateway that loads, but would not do what its policy means, and in the settings of its
 * Postfix. Each `findings` is an array from finding_array_new(). */
#pragma once

#include "base/finding.h"
#include "milter/gateway/gateway.h"

/* `g_auto(AdminCheck) check = {0};` */
typedef struct {
    GPtrArray *findings; /* all are warnings */
    unsigned rules, identities, roots;
    unsigned peers;                     /* configured and imported, but not learned */
    const PkiPublicRoots *public_roots; /* the gateway's, or NULL; not counted in `roots` */
} AdminCheck;

void admin_check_clear(AdminCheck *check);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(AdminCheck, admin_check_clear)

/* Runs admin_check_files() and admin_check_reload(). Also finds certificates that are unusable or expire
 * within 30 days, and rules that no key can serve. For that it validates every chain, tries every private
 * key, and reads the whole store. Fails if the milter would not start, if the store has vanished, or if the
 * identities cannot be looked up.
 *
 * A check fetches no revocation status, and the gateway stays offline afterwards. So load one for this call.
 */
MUST_USE bool admin_check(MilterGateway *gateway, AdminCheck *check, GError **error);
/* Appends what was noticed while the policy and the key files were read. This is fast. */
void admin_check_files(const MilterGateway *gateway, GPtrArray *findings);
/* Appends a finding if a file has changed since the running milter read it. We can tell that only if the
 * milter has a unix socket. */
void admin_check_reload(const Config *config, GPtrArray *findings);

/* `g_auto(AdminPostfixCheck) check = {0};` */
typedef struct {
    char *folder;        /* of main.cf and master.cf */
    GPtrArray *findings; /* in the order in which to fix them */
    unsigned errors;     /* how many of them are a FINDING_ERROR */
} AdminPostfixCheck;

void admin_postfix_check_clear(AdminPostfixCheck *check);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(AdminPostfixCheck, admin_postfix_check_clear)

/* Runs postconf, and fails only if that does. A NULL `folder` means Postfix's default. */
MUST_USE bool admin_check_postfix(const Config *config, const char *folder, AdminPostfixCheck *check,
                                  GError **error);
