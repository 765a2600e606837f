/* What the tests of crypto/ share. A function that cannot return a failure asserts that it has succeeded. */
#pragma once

#include "base/openssl.h"
#include "crypto/gost/gost.h"

#include <stdbool.h>

/* The twelve parameter sets, with the gost engine's name for each. */
typedef struct {
    const char *type, *name, *engine_name;
} Group;

#define GROUP_COUNT 12
extern const Group groups[GROUP_COUNT];

/* Starts GLib's test framework and crypto/. */
void support_init(int *argc, char ***argv);

#define ADD_TEST(name) g_test_add_func("/" #name, test_##name)
#define ADD_GROUP_TEST(name) add_group_test(#name, test_##name)
void add_group_test(const char *name, GTestDataFunc test);

GByteArray *from_hex(const char *hex);
void assert_hex(const uint8_t *data, size_t size, const char *expected);

/* Byte i is first + i, modulo 251, so that no two blocks in a row of thousands are equal. */
GByteArray *counting(unsigned first, size_t size);

/* Asserts that one of OpenSSL's queued errors contains `text`, and empties the queue. */
void assert_error_mentions(const char *text);

EVP_PKEY *generate_key(const char *type, const char *group);

/* `part` is "pub" or "priv". NULL if the key is refused. */
EVP_PKEY *import_key(const char *type, const char *group, const char *part, const GByteArray *octets);

/* Any DER or PEM private key. NULL if it is refused. */
EVP_PKEY *decode_private_key(const GByteArray *encoded, const char *password);

GByteArray *sign_message(EVP_PKEY *key, const GByteArray *message);
bool verifies(EVP_PKEY *key, const GByteArray *message, const GByteArray *signature);

/* These return NULL if they are refused. `ukm`, `digest` and `sbox` may be NULL. */
GByteArray *agree(EVP_PKEY *key, EVP_PKEY *peer, const GByteArray *ukm, const char *digest);
GByteArray *run_cipher(const char *name, const char *sbox, bool encrypt, const GByteArray *key,
                       const GByteArray *iv, const GByteArray *in);

/* A certificate for `key`, valid now. With no issuer it is self-signed. */
X509 *issue(const char *name, EVP_PKEY *key, X509 *issuer, EVP_PKEY *issuer_key);
