/* The findings about public_roots and fetch_issuers, about missing intermediate CAs, and about a gateway that
 * trusts no root. */
#pragma once

#include "milter/gateway/gateway.h"

void admin_check_roots(const MilterGateway *gateway, GPtrArray *findings);
/* What to do about a peer whose certificate fails with `unusable`, if that is about a missing intermediate
 * CA. Otherwise NULL. */
char *admin_check_issuer_remedy(const MilterGateway *gateway, X509 *cert, const GError *unusable);
