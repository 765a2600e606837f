/* libmilter's callbacks, which collect each message and answer for it at its end. */
#pragma once

#include "base/error.h"

MUST_USE bool milter_callbacks_register(GError **error);
