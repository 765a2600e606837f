/* libmilter's callbacks. They collect each message from the MTA, and give the answer at the end of the
 * message. */
#pragma once

#include "base/error.h"

MUST_USE bool milter_callbacks_register(GError **error);
