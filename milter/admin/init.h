/* Sets up a new gateway: writes a first policy with its folders, and works out the lines that connect the
 * MTA. It overwrites nothing, and does not change the MTA. */
#pragma once

#include "base/finding.h"
#include "config/config.h"
#include "milter/admin/sendmail.h"

typedef enum {
    ADMIN_POSTFIX,
    ADMIN_SENDMAIL,
} AdminMta;

/* Errors name these values by the options of "sealgate init": before there is a policy, nothing else runs. */
typedef struct {
    const char *policy_path;
    char *const *domains; /* NULL-terminated; at least one */
    AdminMta mta;
    const char *socket, *state, *reinject, *reinject_inbound, *gate; /* each NULL for the default */
} AdminInitRequest;

/* `g_auto(AdminInit) init = {0};` The members for the other MTA are NULL. */
typedef struct {
    Config *config; /* the new policy */

    bool postconf_missing;       /* so we assume a new Postfix on Debian; set even if the call fails */
    const char *postfix_folder;  /* NULL for Postfix's default */
    GPtrArray *postfix_commands; /* of char, for a shell */
    GPtrArray *postfix_findings; /* of Finding: what those commands do not fix */

    AdminSendmail *sendmail;
} AdminInit;

void admin_init_clear(AdminInit *init);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(AdminInit, admin_init_clear)

/* It changes the process's umask while it runs, so no other thread may create files meanwhile. */
MUST_USE bool admin_init(const AdminInitRequest *request, AdminInit *init, GError **error);
