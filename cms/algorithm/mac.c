#include "cms/algorithm/mac.h"

#include "base/progress.h"

G_DEFINE_AUTOPTR_CLEANUP_FUNC(EVP_MAC, EVP_MAC_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(EVP_MAC_CTX, EVP_MAC_CTX_free)

const CmsMac *cms_mac_find(const char *oid, const CmsProfile **profile, GError **error)
{
    CMS_EACH_ROW (each, mac, macs) {
        if (g_str_equal(mac->oid, oid)) {
            if (profile)
                *profile = *each;
            return mac;
        }
    }
    cms_algorithm_refuse("the MAC", oid, error);
    return NULL;
}

bool cms_mac_compute(const CmsMac *mac, const Secret *key, const Blob *message, Secret *value, GError **error)
{
    g_autoptr(EVP_MAC) algorithm = EVP_MAC_fetch(NULL, mac->evp, NULL);
    g_autoptr(EVP_MAC_CTX) context = algorithm ? EVP_MAC_CTX_new(algorithm) : NULL;
    g_auto(BlobCursor) cursor = BLOB_CURSOR(message);
    OSSL_PARAM settings[2] = {OSSL_PARAM_END, OSSL_PARAM_END};

    if (mac->digest)
        settings[0] = OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, (char *)mac->digest, 0);
    if (!context || !EVP_MAC_init(context, key->data, key->size, settings))
        return fail_openssl(error, ERROR_SYSTEM, "cannot start the MAC");
    for (AsnBytes chunk; cursor.offset < blob_size(message); cursor.offset += chunk.size) {
        if (!blob_cursor_peek(&cursor, 1, &chunk.data, &chunk.size, error))
            return false;
        if (!EVP_MAC_update(context, chunk.data, chunk.size))
            return fail_openssl(error, ERROR_SYSTEM, "cannot compute the MAC");
        progress_note("authenticating", cursor.offset + chunk.size, blob_size(message));
    }
    return EVP_MAC_final(context, value->data, &value->size, sizeof value->data)
        || fail_openssl(error, ERROR_SYSTEM, "cannot compute the MAC");
}
