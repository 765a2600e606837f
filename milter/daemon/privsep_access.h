/* Which files root opens for the milter: the policy, what it names, and what lies in the folders that it
 * names. Only root may be able to change the policy, or where any of those paths leads. */
#pragma once

#include "base/error.h"

typedef struct MilterGrant MilterGrant;

/* A policy that has a fault, or that others can change, grants only itself. */
MilterGrant *milter_grant_new(const char *policy_path);
void milter_grant_free(MilterGrant *grant);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MilterGrant, milter_grant_free)

/* Returns a descriptor, or -1 with errno; it logs why it refuses. What is neither a file nor a folder gives a
 * descriptor that is good for fstat() alone. */
int milter_grant_open(const MilterGrant *grant, const char *path);
