/* Describes a public-key algorithm to the provider. From one descriptor the provider makes key management,
 * SubjectPublicKeyInfo and PKCS#8 in both directions, signatures, key agreement and key transport. It sees
 * keys as octets of a fixed size, and leaves their meaning to the family. */
#pragma once

#include "crypto/provider/der.h"
#include "crypto/provider/provider.h"

#include <openssl/evp.h>

#define PROVIDER_MAX_PRIVATE_SIZE 64
#define PROVIDER_MAX_PUBLIC_SIZE 128
#define PROVIDER_MAX_SETTING_SIZE 64

/* A signature algorithm of X.509. `name` is used only if OpenSSL does not know the OID. */
typedef struct {
    const char *name, *oid;
    const char *digest;
    bool null_parameters; /* when writing; otherwise they are absent */
} ProviderScheme;

/* What the groups of one strength have in common. */
typedef struct {
    size_t bits, security_bits;
    size_t private_size, public_size, signature_size;
    ProviderScheme schemes[6]; /* the default first; an empty one ends the list */
    bool any_digest;           /* outside X.509, any other digest of `bits` is accepted too */
    size_t transport_overhead; /* what wrap() adds */
} ProviderLevel;

/* A named parameter set. Those with the same `domain` are the same group under different names. */
typedef struct {
    const char *name, *oid;
    const ProviderLevel *level;
    void *domain;
    const char *alias; /* optional: what users of another implementation call it */
} ProviderGroup;

typedef struct ProviderKeyType ProviderKeyType;

/* Plain bytes: copy it by assignment. Its content is always valid, and a private key always has its public
 * key. */
typedef struct {
    const ProviderKeyType *type;
    const ProviderGroup *group;
    uint8_t parameters[512]; /* those of the AlgorithmIdentifier, as they came */
    size_t parameters_size;
    bool has_public, has_private;
    uint8_t public_key[PROVIDER_MAX_PUBLIC_SIZE];
    uint8_t private_key[PROVIDER_MAX_PRIVATE_SIZE];
} ProviderKey;

/* The caller's choices for one key agreement. */
typedef struct {
    uint8_t ukm[64];
    size_t ukm_size; /* 0 if none was given */
    EVP_MD *digest;  /* NULL if none was named */
    bool without_cofactor;
} ProviderAgreement;

struct ProviderKeyType {
    const char *name, *oid;
    const char *private_oid;     /* optional: another OID that PKCS#8 may carry */
    const ProviderGroup *groups; /* the default first; an empty one ends the list */

    /* Optional: the same keys under other OIDs, each with the same groups and its own encodings. To EVP they
     * are one type with many names, and a key keeps the form that it came in. An empty one ends the list. */
    const ProviderKeyType *forms;

    /* Optional: the name of a value in the key's parameters, such as an S-box. Callers can read it from the
     * key, and the digest of the key's signatures gets it as a setting. read_setting() returns the size. */
    const char *setting;
    size_t (*read_setting)(const ProviderKey *key, uint8_t out[PROVIDER_MAX_SETTING_SIZE]);

    /* The mathematics. complete() brings private_key into range and computes public_key from it. */
    bool (*generate)(const ProviderGroup *group, uint8_t *private_key);
    bool (*complete)(const ProviderGroup *group, uint8_t *private_key, uint8_t *public_key);
    bool (*check_public)(const ProviderGroup *group, const uint8_t *public_key);

    /* The encodings: algorithm parameters, and the contents of subjectPublicKey and of privateKey. */
    const ProviderGroup *(*read_parameters)(const ProviderKeyType *type, DerReader in);
    bool (*read_public)(const ProviderGroup *group, uint8_t *public_key, DerReader in);
    bool (*read_private)(const ProviderGroup *group, uint8_t *private_key, DerReader in);
    void (*write_parameters)(const ProviderGroup *group, DerWriter *out);
    void (*write_public)(const ProviderKey *key, DerWriter *out);
    void (*write_private)(const ProviderKey *key, DerWriter *out);

    /* Optional: false for parameters that are read but never written. write_parameters() replaces them. */
    bool (*keeps_parameters)(DerReader in);

    /* The provider has checked the sizes of the hash and of the signature. */
    bool (*sign)(const ProviderKey *key, const EVP_MD *digest, const uint8_t *hash, uint8_t *signature);
    bool (*verify)(const ProviderKey *key, const EVP_MD *digest, const uint8_t *hash,
                   const uint8_t *signature);

    /* In place of verify(), where signatures differ in size. */
    bool (*verify_any_size)(const ProviderKey *key, const EVP_MD *digest, const uint8_t *hash,
                            DerReader signature);

    /* Optional. The keys share a group. On entry, *size is the capacity of `out`; if `out` is NULL, only set
     * *size.
     */
    bool (*derive)(const ProviderKey *key, const ProviderKey *peer, const ProviderAgreement *agreement,
                   uint8_t *out, size_t *size);

    /* Optional: key transport. `size` is that of the bare key in both. The provider reports a failed
     * unwrap(), so that all failures look the same. */
    bool (*wrap)(const ProviderKey *key, uint8_t *out, const uint8_t *in, size_t size);
    bool (*unwrap)(const ProviderKey *key, uint8_t *out, const uint8_t *in, size_t size);
};

bool provider_add_key_type(const ProviderKeyType *type);

/* By name or alias in any letter case, or by dotted OID. Queues an error if there is none. */
const ProviderGroup *provider_find_group(const ProviderKeyType *type, const char *name);

/* The rest is for the glue. */

ProviderKey *provider_key_new(const ProviderKeyType *type);
void provider_key_free(void *key);
bool provider_key_set_group(ProviderKey *key, const ProviderGroup *group);
bool provider_key_set_parameters(ProviderKey *key, DerReader parameters);

/* Whether both keys are of one type, in whatever form, and of one group. */
bool provider_key_shares_group(const ProviderKey *a, const ProviderKey *b);

/* The key's setting, stored in `buffer`. If its type has none, the result is OSSL_PARAM_END. */
OSSL_PARAM provider_key_setting(const ProviderKey *key, uint8_t buffer[PROVIDER_MAX_SETTING_SIZE]);

/* Each checks the bytes that have been put into its field, and marks them present. */
bool provider_key_accept_public(ProviderKey *key);
bool provider_key_accept_private(ProviderKey *key);

/* As a SubjectPublicKeyInfo. For reading, the key has only its type. */
bool provider_key_read_info(ProviderKey *key, DerReader in);
bool provider_key_write_info(const ProviderKey *key, DerWriter *der);

bool provider_offer_keymgmt(const ProviderKeyType *type, const char *names);
bool provider_offer_decoders(const ProviderKeyType *type, const char *names);
bool provider_offer_encoders(const char *names);
bool provider_offer_text(const char *names);
bool provider_offer_signature(const char *names);
bool provider_offer_exchange(const char *names);
bool provider_offer_transport(const char *names);

/* Which structure fits an OpenSSL selection. The most private part that is selected decides, and 0 selects
 * any. */
int provider_selects_private(void *provider, int selection);
int provider_selects_public(void *provider, int selection);
