#include "milter/admin/backup/encryption.h"

#include "cms/content/enveloped_data.h"
#include "cms/decrypt.h"
#include "cms/read.h"
#include "milter/admin/backup/archive.h"
#include "pki/keyfile/secret_file.h"

#include <string.h>

GBytes *backup_password_read(const char *path, GError **error)
{
    g_autoptr(GBytes) line = pki_secret_password_read(path, error);

    if (!line)
        return NULL;

    const char *text = g_bytes_get_data(line, NULL);
    size_t start = strspn(text, " \t"), end = g_bytes_get_size(line);
    while (end > start && strchr(" \t", text[end - 1]))
        end--;
    return end > start ? g_bytes_new_from_bytes(line, start, end - start)
                       : fail_null(error, ERROR_USAGE, "%s: the password is empty", path);
}

Blob *backup_encrypt(const Blob *tar, GBytes *password, GError **error)
{
    CmsType type;

    return cms_enveloped_data_write(tar, &(CmsRecipientList){.password = asn_bytes_of(password)},
                                    &(CmsOptions){.cipher = "aes-256-gcm"}, &type, error);
}

/* Puts `meaning` in place of the error of a lower layer, unless the system has failed. */
static Blob *fail_with_meaning(GError *cause, ErrorCode code, const char *meaning, GError **error)
{
    if (error_is(cause, ERROR_SYSTEM) || error_is(cause, ERROR_LIMIT))
        return fail_null(error, cause->code, "%s", cause->message);
    return fail_null(error, code, "%s", meaning);
}

Blob *backup_decrypt(Blob *file, GBytes *password, GError **error)
{
    g_autoptr(GError) cause = NULL;
    g_auto(Secret) key = {0};
    Limits limits = limits_default;
    CmsDecryption decryption;

    limits.message_size = BACKUP_MAX_SIZE;

    g_autoptr(CmsObject) object = cms_object_read(file, &limits, &cause);
    if (!object || object->type != CMS_AUTH_ENVELOPED || !cms_decrypt_prepare(&decryption, object, &cause))
        return fail_with_meaning(cause, ERROR_MALFORMED,
                                 "it is cut short or damaged, or \"sealgate backup\" did not write it",
                                 error);
    if (!cms_recipient_open(object, &(CmsRecipientKeys){.password = asn_bytes_of(password)},
                            decryption.key_size, &key, &cause))
        return fail_with_meaning(cause, ERROR_NO_KEY,
                                 "the password is wrong, or the start of the file is damaged", error);

    Blob *tar = cms_decrypt(object, &decryption, &key, NULL, &cause);
    return tar
        ? tar
        : fail_with_meaning(cause, ERROR_INVALID,
                            "it is damaged: the password is right, but the content has changed", error);
}
