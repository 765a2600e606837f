/* libmilter's callbacks. They collect each message from the MTA, and give the answer at the end of the
 * message. */
#pragma once

#include "base/error.h"

/* How a message waits until the current gateway has the latest key files and aliases files. */
typedef struct {
    bool (*is_due)(void);
    void (*wait)(void);
} MilterRefresh;

MUST_USE bool milter_callbacks_register(MilterRefresh refresh, GError **error);
