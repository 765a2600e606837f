/* A PkiPrivateKey that fails on demand, and otherwise passes each operation on to a real key. Like a key in a
 * token, it cannot be exported. */
#pragma once

#include "pki/cert/private_key.h"

typedef struct {
    unsigned fail_at; /* the number of the one operation that fails, from 1; 0 for none */
    ErrorCode code;   /* of that failure */
    unsigned calls;   /* operations so far */
} KeyFault;

#define FAULTY_KEY_MESSAGE "the test key is out of order"

/* `fault` must outlive the key. */
PkiPrivateKey *faulty_key_new(PkiPrivateKey *real, KeyFault *fault);
