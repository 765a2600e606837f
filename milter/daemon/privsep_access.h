/* Which files root opens for the milter: the policy, what it names, and what lies in the folders that it
 * names. Only root may be able to change the policy, or where any of those paths leads. */
#pragma once

#include "base/error.h"

typedef struct MilterPrivsepAccess MilterPrivsepAccess;

/* A policy that has a fault, or that others can change, grants only itself. */
MilterPrivsepAccess *milter_privsep_access_new(const char *policy_path);
void milter_privsep_access_free(MilterPrivsepAccess *allowed);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MilterPrivsepAccess, milter_privsep_access_free)

/* Returns a descriptor, or -1 with errno; it logs why it refuses. What is neither a file nor a folder gives a
 * descriptor that is good for fstat() alone. */
int milter_privsep_access_open(const MilterPrivsepAccess *allowed, const char *path);
