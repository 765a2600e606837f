/* Finds out whether a message is already signed or encrypted. A Content-Type that says "encrypted" is not
 * enough: the body is checked. */
#pragma once

#include "base/limits.h"
#include "smime/mime/entity.h"

typedef struct {
    bool is_signed; /* at the top level, by S/MIME or OpenPGP */
    bool encrypted; /* nothing in its body can be read without a key */
} SmimeProtection;

/* Fails only on an I/O error. */
MUST_USE bool smime_protection(const SmimeEntity *message, const Limits *limits, SmimeProtection *protection,
                               GError **error);
