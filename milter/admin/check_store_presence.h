/* The part of `check` that finds a store which has vanished, or whose loss would not be noticed. */
#pragma once

#include "base/finding.h"
#include "milter/gateway/gateway.h"

/* Fails if the store has vanished. Appends a finding if it has certificates, but no record. */
MUST_USE bool admin_check_store_presence(const MilterGateway *gateway, GPtrArray *findings, GError **error);
