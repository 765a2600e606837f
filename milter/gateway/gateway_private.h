/* The steps of loading that a refresh repeats. */
#pragma once

#include "milter/gateway/gateway.h"

/* A refresh makes its keyring with these two alone, so they must give a keyring all that it needs. */
MUST_USE bool milter_gateway_begin_keyring(MilterGateway *gateway, GError **error);
MUST_USE bool milter_gateway_finish_keyring(MilterGateway *gateway, GError **error);

MUST_USE bool milter_gateway_add_crl_files(const MilterGateway *gateway, PkiRevocation *revocation,
                                           GError **error);
MUST_USE bool milter_gateway_load_people(MilterGateway *gateway, GError **error);
