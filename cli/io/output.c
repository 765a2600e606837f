#include "cli/io/output.h"

#include "base/base64/base64.h"
#include "base/spool.h"
#include "cli/io/files.h"
#include "cms/content/signed_data.h"
#include "smime/sign_encrypt.h"
#include "smime/wrap.h"

bool cli_write_message(const char *path, const SmimeEntity *message, const SmimeEntity *protected,
                       GError **error)
{
    g_autoptr(SmimeEntity) whole = smime_replace_content(message ? message : protected, protected);
    g_autoptr(Blob) bytes = smime_entity_serialize(whole, error);

    return bytes && cli_write(path, bytes, 0666, error);
}

bool cli_write_object(const char *path, const Blob *der, CliFormat format, GError **error)
{
    if (format == CLI_DER)
        return cli_write(path, der, 0666, error);

    g_autoptr(Sink) spool = spool_new();
    g_autoptr(Sink) encoder = base64_pem_encoder_new(spool);
    sink_print(spool, "-----BEGIN CMS-----\n");
    blob_write(der, encoder);
    if (!sink_finish(encoder, error))
        return false;
    sink_print(spool, "-----END CMS-----\n");

    g_autoptr(Blob) pem = spool_finish(spool, error);
    return pem && cli_write(path, pem, 0666, error);
}

bool cli_write_signed(const CliSignedOutput *output, const CmsObject *object, Blob *content, GError **error)
{
    if (output->format != CLI_SMIME) {
        g_autoptr(Blob) der = cms_signed_data_write(object, output->detached ? NULL : content, error);
        return der && cli_write_object(output->path, der, output->format, error);
    }

    g_autoptr(SmimeEntity) entity = smime_wrap_signed(object, content, output->detached, error);
    return entity && cli_write_message(output->path, output->message, entity, error);
}
