/* The national algorithms, as an OpenSSL provider. The layers above call crypto_init() and from then on use
 * EVP alone, with the names in each family's header (crypto/gost/gost.h). */
#pragma once

#include <stdbool.h>

/* Starts OpenSSL without openssl.cnf, and loads its default provider and ours into the default library
 * context for the life of the process. Call it before any other use of OpenSSL and before starting threads,
 * because OpenSSL 3.0's OID tables have no locks. Later calls return the result of the first. */
__attribute__((warn_unused_result)) bool crypto_init(void);

/* The part of crypto_init() that module.c needs too. Call it only once in a process. */
__attribute__((warn_unused_result)) bool crypto_add_families(void);

/* A parameter of the national keys: the whole SubjectPublicKeyInfo, to get or to import. */
#define CRYPTO_PARAM_KEY_INFO "subject-public-key-info"
#define CRYPTO_KEY_INFO_MAX 1024

/* The property query for generating a key by its type's name. Without one, OpenSSL's cache returns the key
 * management that was used last. After an SM2 signature that is ours, which cannot generate keys. */
#define CRYPTO_KEY_MAKERS "?provider=default"
