/* Writing JSON (RFC 8259). */
#pragma once

#include "base/error.h"

/* Appends `text` as a JSON string, or null if it is NULL. Invalid UTF-8 is replaced. Unprintable characters
 * are escaped, so the output is one line and is safe on a terminal. */
void json_append_string(GString *json, const char *text);
