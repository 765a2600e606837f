/* A set of certificates, compared by value. Use it for many certificates, where pki_certs_add() would take
 * quadratic time. */
#pragma once

#include "pki/cert/cert.h"

GHashTable *pki_cert_set_new(void);
/* Takes a reference and returns true, unless an equal certificate is already in the set. In both cases,
 * `cert` can afterwards be shared between threads. */
bool pki_cert_set_add(GHashTable *set, X509 *cert);
