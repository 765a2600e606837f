#include "smime/kind.h"

#include "base/text.h"
#include "smime/mime/encoded_words.h"
#include "smime/mime/field_value.h"

#include <string.h>

static bool is_word(const char *text, const char *word)
{
    return text && g_ascii_strcasecmp(text, word) == 0;
}

static bool has_suffix(const char *name, const char *suffix)
{
    return name && strlen(name) >= strlen(suffix) && is_word(name + strlen(name) - strlen(suffix), suffix);
}

static GMimeContentDisposition *disposition_of(const SmimeEntity *entity)
{
    const char *value = smime_entity_get(entity, "Content-Disposition");
    g_autofree char *text = smime_value_within_limits(value ? value : "inline");

    return g_mime_content_disposition_parse(NULL, text);
}

static char *parameter_of(const SmimeEntity *entity, const char *field, const char *name)
{
    const char *value = smime_entity_get(entity, field);

    return value ? smime_words_parameter(value, name) : NULL;
}

/* RFC 8551 3.10: a gateway that does not know the type changes it to application/octet-stream, so only the
 * file name shows what it is. */
static bool is_file(const SmimeEntity *entity, GMimeContentType *type, const char *suffix)
{
    if (!g_mime_content_type_is_type(type, "application", "octet-stream"))
        return false;
    g_autofree char *filename = parameter_of(entity, "Content-Disposition", "filename");
    g_autofree char *name = parameter_of(entity, "Content-Type", "name");

    return has_suffix(name, suffix) || has_suffix(filename, suffix);
}

char *smime_document_name(const SmimeEntity *entity)
{
    g_autofree char *filename = parameter_of(entity, "Content-Disposition", "filename");
    g_autofree char *name = parameter_of(entity, "Content-Type", "name");
    const char *names[] = {filename, name};

    for (size_t i = 0; i < G_N_ELEMENTS(names); i++)
        if (names[i] && *names[i] && g_ascii_strncasecmp(names[i], "smime.p7", strlen("smime.p7")) != 0)
            return g_utf8_make_valid(names[i], -1);
    return NULL;
}

/* If there are several names, programs choose different ones. A continuation (RFC 2231 3) is not a new
 * name. */
static bool has_one_name_at_most(const SmimeEntity *entity, const char *field)
{
    static TextPattern second = {"(?is)name(?:\\*0)?\\*?\\s*=.*name(?:\\*0)?\\*?\\s*="};
    const char *value = smime_entity_get(entity, field);

    return !value || (smime_entity_count(entity, field) == 1 && !text_has_pattern(value, &second));
}

bool smime_is_named_p7m(const SmimeEntity *entity)
{
    g_autoptr(GMimeContentType) type = smime_entity_type(entity);
    g_autoptr(GMimeContentDisposition) disposition = disposition_of(entity);
    g_autofree char *filename = parameter_of(entity, "Content-Disposition", "filename");
    g_autofree char *name = parameter_of(entity, "Content-Type", "name");
    /* Programs that are built on GMime may show other names than ours. */
    const char *names[] = {filename, name, g_mime_content_disposition_get_parameter(disposition, "filename"),
                           g_mime_content_type_get_parameter(type, "name")};

    for (size_t i = 0; i < G_N_ELEMENTS(names); i++)
        if (names[i] && !has_suffix(names[i], ".p7m") && !has_suffix(names[i], ".p7s"))
            return false;
    return has_one_name_at_most(entity, "Content-Type")
        && has_one_name_at_most(entity, "Content-Disposition");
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

bool smime_is_signature_part(const SmimeEntity *part)
{
    g_autoptr(GMimeContentType) type = smime_entity_type(part);

    return g_mime_content_type_is_type(type, "application", "pkcs7-signature")
        || g_mime_content_type_is_type(type, "application", "x-pkcs7-signature")
        || is_file(part, type, ".p7s");
}
