/* Streams content of any size into a digest, a MAC or a signature. */
#pragma once

#include "base/blob.h"
#include "base/openssl.h"

/* EVP_DigestUpdate(), or a function like it. */
typedef int PkiHashUpdate(EVP_MD_CTX *context, const void *data, size_t size);

/* The caller counts the content against the work budget. */
MUST_USE bool pki_hash_blob(const Blob *content, PkiHashUpdate *update, EVP_MD_CTX *context, GError **error);
