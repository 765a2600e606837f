/* Finds what would keep a gateway that loads from doing what its policy means. Each finding says how to mend
 * it. */
#pragma once

#include "milter/gateway/gateway.h"

/* What was noticed while reading the policy and the key files. */
GStrv milter_review_files(const MilterGateway *gateway);
/* Certificates that are unfit now or expire within 30 days, and rules that no key can serve. This validates
 * every chain, and reads the whole store, whose imported certificates it counts. */
GStrv milter_review_keys(const MilterGateway *gateway, unsigned *imported);
/* A finding if a running milter has read its files before their last change, and else NULL. Only a unix
 * socket tells. */
char *milter_review_age(const Config *config);
