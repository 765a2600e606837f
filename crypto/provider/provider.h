/* The provider itself: the list of what it offers, and what the files for the operations share.
 *
 * A family describes its algorithms with the structures of digest.h, cipher.h, mac.h and key.h, and adds them
 * before provider_load(). Descriptors are never copied, so they need static storage. */
#pragma once

#include <openssl/core_dispatch.h>
#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/params.h>
#include <openssl/proverr.h>
#include <stdbool.h>
#include <stdint.h>

#define PROVIDER_NAME "sealgate"
#define PROVIDER_PROPERTIES "provider=" PROVIDER_NAME
/* For an algorithm that is used in place of OpenSSL's own of the same name. */
#define PROVIDER_PREFERRED PROVIDER_PROPERTIES ",sealgate.prefer=yes"

/* The provider is a "guest" when another program loads it as a module. It then offers only algorithms that
 * OpenSSL does not have and can handle. Call this before adding any algorithm. */
void provider_become_guest(void);
bool provider_is_guest(void);

/* Whether the program has made an engine the default for the keys of this OID. */
bool provider_engine_has_keys(const char *oid);

/* What the built-in entry point shares with the module's. The caller sets the instance's context, which every
 * constructor gets as `provider`: the OSSL_LIB_CTX to fetch from, which the instance owns, or NULL. */
bool provider_connect(const OSSL_DISPATCH *core, const OSSL_DISPATCH **out);

/* Loads OpenSSL's default provider and ours into the default library context. */
bool provider_load(void);

/* Loads only ours into a library context. Returns NULL if that fails. */
OSSL_PROVIDER *provider_load_into(OSSL_LIB_CTX *context);

/* Offers one implementation, whose functions are those of both lists. `own` may be NULL, and is copied. */
bool provider_offer(int operation, const char *names, const char *properties, const OSSL_DISPATCH *shared,
                    const OSSL_DISPATCH *own);

#define PROVIDER_FUNCTION(id, function)                                                                      \
    {                                                                                                        \
        OSSL_FUNC_##id, (void (*)(void))(function)                                                           \
    }

/* OpenSSL does not tell a constructor which algorithm it is called for. So the descriptors are kept in
 * numbered slots, and macros define those few functions once for each slot. */
#define PROVIDER_SLOTS 48
/* clang-format off */
#define PROVIDER_EACH_SLOT(X) \
    X(0) X(1) X(2) X(3) X(4) X(5) X(6) X(7) X(8) X(9) X(10) X(11) X(12) X(13) X(14) X(15) \
    X(16) X(17) X(18) X(19) X(20) X(21) X(22) X(23) X(24) X(25) X(26) X(27) X(28) X(29) X(30) X(31) \
    X(32) X(33) X(34) X(35) X(36) X(37) X(38) X(39) X(40) X(41) X(42) X(43) X(44) X(45) X(46) X(47)
/* clang-format on */

/* Queues an OpenSSL error with a printf-style explanation, and evaluates to false. */
#define PROVIDER_FAIL(reason, ...) (ERR_raise_data(ERR_LIB_PROV, PROV_R_##reason, __VA_ARGS__), false)

/* An algorithm's names, joined by colons as OpenSSL wants them. */
typedef struct {
    char text[1024];
} ProviderNames;

/* Appends `name`, the OID, and what OpenSSL calls that OID; either argument may be NULL. An OID that OpenSSL
 * does not know is registered under `name`. */
bool provider_names_add(ProviderNames *names, const char *name, const char *oid);

/* Tells X.509 which digest and key type a signature OID stands for. */
bool provider_names_add_signature(const char *name, const char *oid, const char *digest, const char *key_oid);

/* Tells PBES2 that an OID stands for HMAC over `digest`. */
bool provider_names_add_prf(const char *name, const char *oid, const char *digest);

/* Only gives an OID a name, for messages. */
bool provider_names_add_object(const char *name, const char *oid);

/* Each answers the request for `key`, if there is one. */
bool provider_answer_size(OSSL_PARAM *params, const char *key, size_t value);
bool provider_answer_text(OSSL_PARAM *params, const char *key, const char *value);
bool provider_answer_octets(OSSL_PARAM *params, const char *key, const void *value, size_t size);

/* Copies the text given for `key`, if any: OpenSSL's copy does not always end with a NUL. */
bool provider_take_text(const OSSL_PARAM *params, const char *key, char *out, size_t capacity);

/* Both transfer all `size` bytes, or fail. */
bool provider_read(OSSL_CORE_BIO *in, uint8_t *data, size_t size);
bool provider_write(OSSL_CORE_BIO *out, const void *data, size_t size);
