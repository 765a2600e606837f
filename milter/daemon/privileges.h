/* The account that the milter runs as, and giving up root for it. */
#pragma once

#include "config/config.h"

#include <sys/types.h>

typedef struct {
    uid_t uid;
    gid_t gid;
    char *name; /* NULL for a number that no user has */
} MilterAccount;

/* The one that the policy's `user` names, which must be set. */
MilterAccount *milter_account_find(const Config *config, GError **error);
void milter_account_free(MilterAccount *account);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MilterAccount, milter_account_free)

/* For root. Makes the state folder, and gives the account root's part of it unless it holds other files. */
MUST_USE bool milter_account_give_state(const MilterAccount *account, const char *state, GError **error);
/* For good. Without root, it succeeds only if the process has the account's ids already. Call before any
 * thread starts. */
MUST_USE bool milter_account_become(const MilterAccount *account, GError **error);
