/* The secret key for stamps. It is in the file stamp.key in the state folder, so that the stamps of queued
 * mail are still valid after a restart. */
#pragma once

#include "base/secret.h"

#define MILTER_STAMP_KEY_FILE "stamp.key"

/* Reads the file on the first call, and makes it if it does not exist. Thread-safe. Every failure is
 * ERROR_SYSTEM. */
MUST_USE bool milter_stamp_key(const char *state, Secret *key, GError **error);
