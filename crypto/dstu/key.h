/* The DSTU 4145 key type: what its files offer to its descriptor. */
#pragma once

#include "crypto/dstu/curve.h"
#include "crypto/dstu/dstu.h"

/* The digests must have been added. */
bool dstu_register_keys(void);

/* parameters.c */

/* Copies between little-endian and the byte order of `form`. */
void dstu_copy_in_order(const ProviderKeyType *form, uint8_t *out, const uint8_t *in, size_t size);

const ProviderGroup *dstu_read_parameters(const ProviderKeyType *form, DerReader in);
const ProviderGroup *dstu_refuse_normal_basis(const ProviderKeyType *form, DerReader in);
bool dstu_keeps_parameters(DerReader in);
void dstu_write_parameters(const ProviderGroup *group, DerWriter *out);
size_t dstu_read_key_dke(const ProviderKey *key, uint8_t out[PROVIDER_MAX_SETTING_SIZE]);

/* key_operations.c */

bool dstu_key_generate(const ProviderGroup *group, uint8_t *private_key);
bool dstu_key_complete(const ProviderGroup *group, uint8_t *private_key, uint8_t *public_key);
bool dstu_key_check_public(const ProviderGroup *group, const uint8_t *public_key);
bool dstu_key_sign(const ProviderKey *key, const EVP_MD *digest, const uint8_t *hash, uint8_t *signature);
bool dstu_key_verify(const ProviderKey *key, const EVP_MD *digest, const uint8_t *hash, DerReader signature);
bool dstu_key_derive(const ProviderKey *key, const ProviderKey *peer, const ProviderAgreement *agreement,
                     uint8_t *out, size_t *size);
