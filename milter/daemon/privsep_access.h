/* Decides which files the privileged helper (privsep_helper.h) may open for the milter: the policy, the files
 * that it names, and the files in the folders that it names. The helper refuses if anyone but root can change
 * the policy, or can make a path lead to another file. */
#pragma once

#include "config/config.h"

typedef struct MilterPrivsepAccess MilterPrivsepAccess;

/* Reads the policy. If the policy is invalid, only the policy file may be opened. If other users can change
 * it, nothing may be opened. */
MilterPrivsepAccess *milter_privsep_access_new(const char *policy_path);
/* The same for a policy that has been read. */
MilterPrivsepAccess *milter_privsep_access_for(const Config *config);
void milter_privsep_access_free(MilterPrivsepAccess *allowed);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MilterPrivsepAccess, milter_privsep_access_free)

/* Returns a descriptor, or -1 with errno. If access is refused, errno is EACCES, and `error` says why. For
 * anything but a regular file or a folder, the descriptor is usable only with fstat(). */
int milter_privsep_access_open(const MilterPrivsepAccess *allowed, const char *path, GError **error);
