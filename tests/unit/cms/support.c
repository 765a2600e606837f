#include "tests/unit/cms/support.h"

#include "cms/content/enveloped_data.h"
#include "cms/content/signed_data.h"
#include "cms/decrypt.h"
#include "cms/read.h"
#include "cms/verify.h"
#include "crypto/crypto.h"
#include "pki/cert/key.h"
#include "pki/issue/issue.h"

#include <string.h>

static GHashTable *parties;

void support_init(int *argc, char ***argv)
{
    g_test_init(argc, argv, NULL);
    g_assert_true(crypto_init());
    parties = g_hash_table_new(g_str_hash, g_str_equal);
}

const Party *party(const char *kind, const char *address)
{
    g_autofree char *name = g_strconcat(kind, " ", address, NULL);
    Party *made = g_hash_table_lookup(parties, name);

    if (made)
        return made;

    const CmsKeyKind *found = cms_key_kind_find(NULL, kind, NULL);
    made = g_new(Party, 1);
    made->key = pki_issue_key(found->type, found->group, found->bits, NULL);

    PkiSubject subject = {pki_private_key_public(made->key),
                          NULL,
                          (char *[]){(char *)address, NULL},
                          PKI_ISSUE_BOTH,
                          time(NULL) - 60,
                          time(NULL) + 3600};
    /* If the key cannot sign, another key signs its certificate. */
    const Party *issuer = pki_key_can_sign(subject.key) ? made : party("p256", address);
    made->cert = pki_issue_certificate(&subject, NULL, issuer->key, NULL);
    g_assert_nonnull(made->cert);
    g_hash_table_insert(parties, g_steal_pointer(&name), made);
    return made;
}

const char *kind_for(const CmsProfile *profile)
{
    return profile->key_kinds->bits ? "rsa2048" : profile->key_kinds->name;
}

Blob *random_blob(GRand *random, size_t size)
{
    g_autofree uint8_t *data = g_malloc(size + 1);

    for (size_t i = 0; i < size; i++)
        data[i] = g_rand_int(random);
    return blob_new_copy(data, size);
}

bool same_bytes(const Blob *blob, const Blob *other)
{
    g_autoptr(GBytes) bytes = blob_load(blob, NULL);
    g_autoptr(GBytes) others = blob_load(other, NULL);

    return g_bytes_equal(bytes, others);
}

static uint8_t *copy_of(const Blob *blob)
{
    uint8_t *data = g_malloc(blob_size(blob));

    g_assert_true(blob_read(blob, 0, data, blob_size(blob), NULL));
    return data;
}

Blob *with_flipped_bit(const Blob *blob, uint64_t bit)
{
    g_autofree uint8_t *data = copy_of(blob);

    data[bit / 8] ^= 1 << bit % 8;
    return blob_new_copy(data, blob_size(blob));
}

Blob *with_replaced(const Blob *blob, const char *old, const char *new, size_t size, bool last)
{
    g_autofree uint8_t *data = copy_of(blob);
    uint8_t *found = NULL;

    for (size_t at = 0; at + size <= blob_size(blob) && (last || !found); at++)
        if (memcmp(data + at, old, size) == 0)
            found = data + at;
    if (!found)
        g_error("the bytes to replace are not there");
    memcpy(found, new, size);
    return blob_new_copy(data, blob_size(blob));
}

Blob *sign_as(const Party *signer, const CmsOptions *options, Blob *content)
{
    g_autoptr(CmsObject) object = cms_sign_begin();

    g_assert_true(
        cms_sign_add(object, content, &(CmsSigner){signer->cert, signer->key, .options = *options}, NULL));
    return cms_signed_data_write(object, content, NULL);
}

Blob *verified(Blob *der, GError **error)
{
    g_autoptr(CmsObject) object = cms_object_read(der, &limits_default, error);
    g_autoptr(GPtrArray) results =
        object && object->content ? cms_verify(object, object->content, &(CmsVerifyOptions){0}, error) : NULL;

    return results && cms_verify_all_signers(results, error) ? blob_ref(object->content) : NULL;
}

Blob *encrypt_to(const Party *recipient, const CmsOptions *options, const Blob *content)
{
    g_autoptr(GPtrArray) certs = pki_certs_new();
    g_autoptr(GError) error = NULL;
    CmsType type;

    pki_certs_add(certs, recipient->cert);

    Blob *der = cms_enveloped_data_write(content, &(CmsRecipientList){certs}, options, &type, &error);
    g_assert_no_error(error);
    return der;
}

Blob *opened_by(Blob *der, const CmsRecipientKeys *own_keys, GError **error)
{
    g_autoptr(CmsObject) object = cms_object_read(der, &limits_default, error);
    g_auto(Secret) key = {0};
    CmsDecryption decryption;

    if (!object || !cms_decrypt_applies(object) || !cms_decrypt_prepare(&decryption, object, error))
        return NULL;
    if (object->type == CMS_ENCRYPTED && own_keys->shared)
        key = own_keys->shared->key;
    else if (!cms_recipient_open(object, own_keys, decryption.key_size, &key, error))
        return NULL;
    return cms_decrypt(object, &decryption, &key, NULL, error);
}

Blob *decrypted(Blob *der, const Party *recipient, GError **error)
{
    return opened_by(der, &(CmsRecipientKeys){recipient->key, recipient->cert}, error);
}
