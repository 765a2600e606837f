/* Derives a key from a password. A NULL password means that none was given, and counts as empty. */
#pragma once

#include "asn/reader.h"
#include "base/openssl.h"
#include "base/secret.h"

enum {
    PKI_CONTAINER_DEPTH = 32, /* for arenas */
    PKI_PASSWORD_SPELLINGS = 3,
};

/* An AlgorithmIdentifier. */
typedef struct {
    const char *oid;
    AsnReader parameters;
} PkiAlgorithm;

MUST_USE bool pki_algorithm_read(AsnReader *in, PkiAlgorithm *algorithm, GError **error);
/* Sets ERROR_UNSUPPORTED, with the algorithm's name and advice on what to do. */
void pki_algorithm_refuse(const char *oid, GError **error);
#define pki_fail_algorithm(...) (pki_algorithm_refuse(__VA_ARGS__), false)

/* ERROR_NO_KEY, for a password that is wrong or missing. */
void pki_password_refuse(const char *password, GError **error);
#define pki_fail_password(...) (pki_password_refuse(__VA_ARGS__), false)
MUST_USE bool pki_password_read_iterations(AsnReader *in, unsigned *iterations, GError **error);
/* Counts a derivation against the budget (base/budget.h) before it runs. It runs its iterations once for each
 * block of the key. */
MUST_USE bool pki_password_spend(unsigned iterations, const EVP_MD *digest, size_t size, GError **error);

/* The password in CP1251, as programs for Cyrillic Windows encode it. It is in the arena. NULL if the bytes
 * would be the same, or if the password cannot be converted. */
const char *pki_password_cp1251(const char *password, AsnArena *arena);

/* Programs turn a password into PKCS #12's BMPString in different ways. This gives one input to OpenSSL's
 * derivation for each way, to be tried in turn. An element may be NULL. Returns how many there are; they live
 * as long as the arena. */
size_t pki_password_spell(const char *password, AsnArena *arena,
                          const char *spellings[PKI_PASSWORD_SPELLINGS]);

typedef struct {
    Secret key;
    int digest; /* the NID of PBKDF2's hash */
} PkiDerived;

void pki_derived_clear(PkiDerived *derived);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PkiDerived, pki_derived_clear)

/* PBKDF2 or scrypt. The key has `size` bytes, unless the parameters give a size. */
MUST_USE bool pki_password_derive(PkiAlgorithm *function, const char *password, size_t size, PkiDerived *out,
                                  GError **error);
/* Reads the AlgorithmIdentifier of an HMAC, and gives the NID of its hash. */
MUST_USE bool pki_password_read_hmac(AsnReader *in, int *digest, GError **error);
