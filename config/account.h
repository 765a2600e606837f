/* The system account that the policy's `user` key names. */
#pragma once

#include "config/config.h"

#include <sys/types.h>

typedef struct {
    uid_t uid;
    gid_t gid;
    char *name; /* NULL if `user` is a number that no account has */
} ConfigAccount;

/* Looks the account up in the system's user database. The policy must have a `user`. */
ConfigAccount *config_account_find(const Config *config, GError **error);
void config_account_free(ConfigAccount *account);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(ConfigAccount, config_account_free)
