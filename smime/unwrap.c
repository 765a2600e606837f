/* Recognising the S/MIME wrappers, and opening a clear signature. */
#include "smime/wrapper.h"

#include "base/spool.h"
#include "smime/encoding.h"
#include "smime/header.h"
#include "smime/pair.h"
#include "smime/survey.h"

#include <string.h>

static bool is_word(const char *text, const char *word)
{
    return text && g_ascii_strcasecmp(text, word) == 0;
}

static bool has_suffix(const char *name, const char *suffix)
{
    return name && strlen(name) >= strlen(suffix) && is_word(name + strlen(name) - strlen(suffix), suffix);
}

/* RFC 8551 3.10: a gateway that does not know the type leaves only the file name. */
static bool is_file(const SmimeEntity *entity, GMimeContentType *type, const char *suffix)
{
    const char *value = smime_entity_get(entity, "Content-Disposition");

    if (!g_mime_content_type_is_type(type, "application", "octet-stream"))
        return false;
    g_autofree char *text = smime_header_unfold(value ? value : "inline");
    g_autoptr(GMimeContentDisposition) disposition = g_mime_content_disposition_parse(NULL, text);

    return has_suffix(g_mime_content_type_get_parameter(type, "name"), suffix)
        || has_suffix(g_mime_content_disposition_get_parameter(disposition, "filename"), suffix);
}

static SmimeKind signed_kind(GMimeContentType *type)
{
    const char *protocol = g_mime_content_type_get_parameter(type, "protocol");
    const char *micalg = g_mime_content_type_get_parameter(type, "micalg");

    if (!protocol)
        return micalg && strcasestr(micalg, "pgp-") ? SMIME_KIND_PGP_SIGNED : SMIME_KIND_CLEAR_SIGNED;
    if (is_word(protocol, "application/pkcs7-signature")
        || is_word(protocol, "application/x-pkcs7-signature"))
        return SMIME_KIND_CLEAR_SIGNED;
    return is_word(protocol, "application/pgp-signature") ? SMIME_KIND_PGP_SIGNED : SMIME_KIND_PLAIN;
}

SmimeKind smime_kind(const SmimeEntity *entity)
{
    g_autoptr(GMimeContentType) type = smime_entity_type(entity);

    if (g_mime_content_type_is_type(type, "multipart", "signed"))
        return signed_kind(type);
    if (g_mime_content_type_is_type(type, "multipart", "encrypted")
        && is_word(g_mime_content_type_get_parameter(type, "protocol"), "application/pgp-encrypted"))
        return SMIME_KIND_PGP_ENCRYPTED;
    if (g_mime_content_type_is_type(type, "application", "pkcs7-mime")
        || g_mime_content_type_is_type(type, "application", "x-pkcs7-mime") || is_file(entity, type, ".p7m")
        || is_file(entity, type, ".p7s") || is_file(entity, type, ".p7c") || is_file(entity, type, ".p7z"))
        return SMIME_KIND_CMS;
    return SMIME_KIND_PLAIN;
}

static Blob *read_signature(Blob *bytes, GError **error)
{
    g_autoptr(SmimeEntity) part = smime_entity_parse(bytes, error);

    if (!part || !smime_check_labels(part, error))
        return NULL;
    g_autoptr(GMimeContentType) type = smime_entity_type(part);

    if (!g_mime_content_type_is_type(type, "application", "pkcs7-signature")
        && !g_mime_content_type_is_type(type, "application", "x-pkcs7-signature")
        && !is_file(part, type, ".p7s"))
        return fail_null(error, ERROR_MALFORMED, "the second part is not an S/MIME signature");
    return smime_entity_decode(part, error);
}

/* An LF in a binary body is data, unless the header shows that the whole file was saved with LF. */
static bool is_binary(Blob *bytes, bool *binary, GError **error)
{
    SmimeHeaderShape shape;
    SmimeSurvey survey;
    g_autoptr(SmimeEntity) part = smime_header_read(bytes, &shape, error);

    if (!part)
        return false;
    g_autoptr(Blob) header = blob_slice(bytes, 0, shape.size);

    if (!smime_survey(header, &survey, error))
        return false;
    *binary = smime_encoding_of(part) == SMIME_ENCODING_BINARY && !(survey.found & SMIME_HAS_BARE_LF);
    return true;
}

static Blob *read_content(Blob *bytes, GError **error)
{
    SmimeSurvey survey;
    bool binary;

    if (!is_binary(bytes, &binary, error) || !smime_survey(bytes, &survey, error))
        return NULL;
    if (binary || !(survey.found & SMIME_HAS_BARE_LF))
        return blob_ref(bytes);
    g_autoptr(Sink) spool = spool_new();

    smime_write_crlf(bytes, spool);
    return spool_finish(spool, error);
}

bool smime_unwrap_clear(const SmimeEntity *entity, Blob **content, Blob **signature, GError **error)
{
    g_autoptr(Blob) first = NULL;
    g_autoptr(Blob) second = NULL;

    *content = *signature = NULL;
    if (smime_kind(entity) != SMIME_KIND_CLEAR_SIGNED)
        return fail(error, ERROR_MALFORMED, "this is not a multipart/signed with an S/MIME signature");
    if (!smime_pair_split(entity, &first, &second, error))
        return false;
    g_autoptr(Blob) decoded = read_signature(second, error);

    *content = decoded ? read_content(first, error) : NULL;
    *signature = *content ? g_steal_pointer(&decoded) : NULL;
    return *content != NULL;
}
