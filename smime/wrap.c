#include "smime/wrap.h"

#include "base/base64/base64.h"
#include "base/spool.h"
#include "base/text.h"
#include "smime/mime/transfer_encoding.h"

#include <inttypes.h>
#include <openssl/rand.h>
#include <string.h>

enum {
    FILE_NAME_MAX = 255 /* bytes, as in file systems */
};

static bool write_base64(const Blob *bytes, Sink *out, GError **error)
{
    g_autoptr(Sink) encoder = base64_mime_encoder_new(out);

    blob_write(bytes, encoder);
    return sink_finish(encoder, error);
}

static SmimeEntity *new_wrapper(const char *type, Sink *spool, GError **error)
{
    g_autoptr(Blob) body = spool_finish(spool, error);

    if (!body)
        return NULL;
    SmimeEntity *entity = smime_entity_new();

    smime_entity_add(entity, "Content-Type", type);
    smime_entity_set_body(entity, body);
    return entity;
}

/* The boundary is random, so that nobody can put it into the content. */
static char *new_boundary(GError **error)
{
    uint64_t words[2];

    if (RAND_bytes((uint8_t *)words, sizeof words) != 1) {
        error_set_openssl(error, ERROR_SYSTEM, "no randomness");
        return NULL;
    }
    return g_strdup_printf("=_%016" PRIx64 "%016" PRIx64, words[0], words[1]);
}

SmimeEntity *smime_wrap_clear(const Blob *content, const Blob *signature, const char *micalg, GError **error)
{
    g_autofree char *boundary = new_boundary(error);
    g_autoptr(Sink) spool = spool_new();

    if (!boundary)
        return NULL;
    sink_printf(spool, "This is an S/MIME signed message\r\n\r\n--%s\r\n", boundary);
    spool_share(content, spool);
    sink_printf(spool,
                "\r\n--%s\r\n"
                "Content-Type: application/pkcs7-signature; name=\"smime.p7s\"\r\n"
                "Content-Transfer-Encoding: base64\r\n"
                "Content-Disposition: attachment; filename=\"smime.p7s\"\r\n\r\n",
                boundary);
    if (!write_base64(signature, spool, error))
        return NULL;
    sink_printf(spool, "\r\n--%s--\r\n", boundary);
    g_autofree char *type = g_strdup_printf(
        " multipart/signed; protocol=\"application/pkcs7-signature\";\n micalg=\"%s\";\n boundary=\"%s\"",
        micalg, boundary);

    return new_wrapper(type, spool, error);
}

/* In RFC 2231's form, unless the name is plain. */
static char *name_parameter(const char *attribute, const char *name)
{
    static TextPattern plain = {"^[\\w .,()+-]+\\z"};

    while (strlen(name) > FILE_NAME_MAX)
        name = g_utf8_next_char(name);
    if (g_str_is_ascii(name) && text_has_pattern(name, &plain))
        return g_strdup_printf("%s=\"%s\"", attribute, name);

    g_autofree char *escaped = g_uri_escape_string(name, NULL, false);
    return g_strdup_printf("%s*=utf-8''%s", attribute, escaped);
}

SmimeEntity *smime_wrap_file(const Blob *bytes, const char *type, const char *name, GError **error)
{
    g_autofree char *in_type = name_parameter("name", name);
    g_autofree char *in_disposition = name_parameter("filename", name);
    g_autofree char *value = g_strdup_printf(" %s;\n %s", type, in_type);
    g_autofree char *disposition = g_strdup_printf(" attachment; %s", in_disposition);
    g_autoptr(Sink) spool = spool_new();
    SmimeEntity *entity = write_base64(bytes, spool, error) ? new_wrapper(value, spool, error) : NULL;

    if (!entity)
        return NULL;
    smime_entity_add(entity, SMIME_ENCODING_FIELD, " base64");
    smime_entity_add(entity, "Content-Disposition", disposition);
    return entity;
}

SmimeEntity *smime_wrap_cms(const Blob *object, const char *smime_type, GError **error)
{
    const char *name = g_str_equal(smime_type, "certs-only") ? "smime.p7c" : "smime.p7m"; /* RFC 8551 3.2.1 */
    g_autofree char *type = g_strconcat("application/pkcs7-mime; smime-type=", smime_type, NULL);

    return smime_wrap_file(object, type, name, error);
}

static void write_part(const SmimeEntity *entity, const char *boundary, Sink *out)
{
    sink_printf(out, "--%s\r\n", boundary);
    for (unsigned i = 0; i < entity->fields->len; i++) {
        const SmimeField *field = entity->fields->pdata[i];

        if (smime_field_is_content(field->name))
            sink_printf(out, "%s:%s\r\n", field->name, field->value);
    }
    sink_print(out, "\r\n");
    spool_share(entity->body, out);
    sink_print(out, "\r\n");
}

SmimeEntity *smime_wrap_mixed(const SmimeEntity *first, const SmimeEntity *second, GError **error)
{
    g_autofree char *boundary = new_boundary(error);
    g_autoptr(Sink) spool = spool_new();

    if (!boundary)
        return NULL;
    write_part(first, boundary, spool);
    write_part(second, boundary, spool);
    sink_printf(spool, "--%s--\r\n", boundary);
    g_autofree char *type = g_strdup_printf(" multipart/mixed; boundary=\"%s\"", boundary);

    return new_wrapper(type, spool, error);
}

SmimeEntity *smime_replace_content(const SmimeEntity *message, const SmimeEntity *content)
{
    SmimeEntity *result = smime_entity_new();
    unsigned versions = 0;

    for (unsigned i = 0; i < message->fields->len; i++) {
        const SmimeField *field = message->fields->pdata[i];
        bool repeated = g_ascii_strcasecmp(field->name, "MIME-Version") == 0 && versions++ > 0;

        if (!repeated && !smime_field_is_content(field->name))
            smime_entity_share(result, field);
    }
    if (versions == 0)
        smime_entity_add(result, "MIME-Version", " 1.0");
    for (unsigned i = 0; i < content->fields->len; i++) {
        const SmimeField *field = content->fields->pdata[i];

        if (smime_field_is_content(field->name))
            smime_entity_add(result, field->name, field->value);
    }
    smime_entity_set_body(result, content->body);
    return result;
}
