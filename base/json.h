/* Writing JSON (RFC 8259). */
#pragma once

#include "base/error.h"

/* Any bytes as a string in valid UTF-8, or NULL as null. All that is not printable is escaped, so that the
 * output is one line, and safe on a terminal. */
void json_append_string(GString *json, const char *text);
