/* Keys and shorthands for the CMS tests. */
#pragma once

#include "cms/recipient/recipient_open.h"
#include "cms/sign.h"

#define SEED 20261221

typedef struct {
    PkiPrivateKey *key;
    X509 *cert;
} Party;

void support_init(int *argc, char ***argv);
/* A key of this kind with a self-signed certificate. The same arguments always return the same party. */
const Party *party(const char *kind, const char *address);
/* The default kind of key in a profile, or a quicker one. */
const char *kind_for(const CmsProfile *profile);

Blob *random_blob(GRand *random, size_t size);
bool same_bytes(const Blob *blob, const Blob *other);
Blob *with_flipped_bit(const Blob *blob, uint64_t bit);
/* Replaces the first or the last occurrence of some bytes by as many others. */
Blob *with_replaced(const Blob *blob, const char *old, const char *new, size_t size, bool last);

Blob *sign_as(const Party *signer, const CmsOptions *options, Blob *content);
/* The content, if every signature is right. Chains are not checked. */
Blob *verified(Blob *der, GError **error);
Blob *encrypt_to(const Party *recipient, const CmsOptions *options, const Blob *content);
/* The content of any type that has a content key. */
Blob *opened_by(Blob *der, const CmsRecipientKeys *own_keys, GError **error);
Blob *decrypted(Blob *der, const Party *recipient, GError **error);

#define assert_fails(result, error, code, words)                                                             \
    do {                                                                                                     \
        g_assert_false(result);                                                                              \
        g_assert_error(error, ERROR_DOMAIN, code);                                                           \
        if (!strstr((error)->message, words))                                                                \
            g_error("\"%s\" does not contain \"%s\"", (error)->message, words);                              \
        g_clear_error(&(error));                                                                             \
    } while (0)
