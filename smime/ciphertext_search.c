#include "smime/ciphertext_search.h"

#include "asn/header.h"
#include "asn/reader.h"
#include "cms/profile/content_type.h"
#include "smime/kind.h"
#include "smime/mime/encoded_words.h"
#include "smime/mime/from.h"
#include "smime/mime/header.h"
#include "smime/mime/part_search.h"
#include "smime/mime/transfer_encoding.h"
#include "smime/tnef.h"

#include <string.h>

enum {
    ENCODED_START = 1 << 10, /* enough for the content type of a CMS object, in any transfer encoding */
    OBJECT_START = 64,
    TNEF_START = 64 << 10,
    SUBJECT_MAX = 4 << 10,
};

typedef struct {
    const SmimeEntity *message; /* NULL inside an attached original */
    const SmimeEntity *root;
    SmimeCiphertextPlace place;
    GError *error;
} Search;

static SmimeEntity *start_of(const SmimeEntity *entity, uint64_t size)
{
    SmimeEntity *start = smime_entity_copy(entity);
    g_autoptr(Blob) body = blob_slice(entity->body, 0, MIN(blob_size(entity->body), size));

    smime_entity_set_body(start, body);
    return start;
}

static Blob *decode_start(const SmimeEntity *entity, uint64_t size, GError **error)
{
    g_autoptr(SmimeEntity) start = start_of(entity, size);

    return smime_entity_decode(start, error);
}

/* Whether the bytes start like a ContentInfo of an encrypted type. */
static bool is_encrypted_object(const Blob *object, GError **error)
{
    g_autoptr(AsnArena) arena = asn_arena_new(1);
    uint8_t start[OBJECT_START] = {0};
    AsnHeader header;
    const char *oid;

    if (!blob_read(object, 0, start, MIN(blob_size(object), sizeof start), error)
        || !asn_header_parse((AsnBytes){start, sizeof start}, UINT64_MAX, 0, &header, NULL)
        || header.tag != ASN_SEQUENCE)
        return false;

    AsnReader in = asn_reader((AsnBytes){start + header.size, sizeof start - header.size}, arena);
    CmsType type = asn_read_oid(&in, &oid, NULL) ? cms_type_of(oid) : CMS_OTHER;

    return type == CMS_ENVELOPED || type == CMS_AUTH_ENVELOPED || type == CMS_SIGNED_AND_ENVELOPED
        || type == CMS_ENCRYPTED;
}

static bool is_encrypted_part(const SmimeEntity *part, bool is_root, GError **error)
{
    g_autofree char *document = is_root ? NULL : smime_document_name(part);
    g_autoptr(Blob) object = document ? NULL : decode_start(part, ENCODED_START, error);

    return object && is_encrypted_object(object, error);
}

static bool is_encrypted_tnef(const SmimeEntity *part, GError **error)
{
    g_autoptr(Blob) tnef = decode_start(part, TNEF_START, error);
    g_autoptr(Blob) object = NULL;

    return tnef && smime_tnef_find_cms(tnef, &object, error) && object && is_encrypted_object(object, error);
}

static char *subject_of(const SmimeEntity *message)
{
    const char *value = smime_entity_get(message, "Subject");
    g_autofree char *start = g_strndup(value ? value : "", SUBJECT_MAX);
    g_auto(GStrv) readings = smime_words_readings(start, message, NULL);

    return g_strdup(g_strstrip(readings[0]));
}

/* A relay keeps the author and the subject, although it may add a tag such as [EXTERNAL]. A person who
 * forwards a message becomes its author, and the mail program adds a word such as "Fwd:". */
static bool is_same_message(const SmimeEntity *outer, const SmimeEntity *attached)
{
    g_autofree char *author = smime_from_signer(outer);
    g_autofree char *attached_author = smime_from_signer(attached);

    if (!author || g_strcmp0(author, attached_author) != 0)
        return false;

    g_autofree char *subject = subject_of(outer);
    g_autofree char *original = subject_of(attached);
    if (!g_str_has_suffix(subject, original))
        return false;
    subject[strlen(subject) - strlen(original)] = '\0';
    return !*subject || g_str_has_suffix(g_strchomp(subject), "]");
}

static bool is_encrypted_original(const SmimeEntity *message, const SmimeEntity *part, GError **error)
{
    g_autoptr(Blob) bytes = smime_entity_decode(part, error);
    g_autoptr(SmimeEntity) attached = bytes ? smime_entity_parse(bytes, error) : NULL;
    SmimeCiphertextPlace place;

    return attached && smime_find_ciphertext(NULL, attached, &place, error) && place != SMIME_CIPHERTEXT_NONE
        && is_same_message(message, attached);
}

static SmimeCiphertextPlace place_in(const Search *search, const SmimeEntity *part, GMimeContentType *type,
                                     GError **error)
{
    bool is_root = part == search->root;

    if (smime_is_tnef(type))
        return is_encrypted_tnef(part, error) ? SMIME_CIPHERTEXT_IN_TNEF : SMIME_CIPHERTEXT_NONE;
    if (search->message && g_mime_content_type_is_type(type, "message", "rfc822"))
        return is_encrypted_original(search->message, part, error) ? SMIME_CIPHERTEXT_IN_ORIGINAL
                                                                   : SMIME_CIPHERTEXT_NONE;
    if (g_mime_content_type_is_type(type, "application", "*") && smime_kind(part) == SMIME_KIND_CMS
        && is_encrypted_part(part, is_root, error))
        return is_root ? SMIME_CIPHERTEXT_WHOLE : SMIME_CIPHERTEXT_IN_PART;
    return SMIME_CIPHERTEXT_NONE;
}

/* A damaged part is not ciphertext. Only an I/O error ends the search. */
static bool test_part(const SmimeEntity *part, GMimeContentType *type, void *context)
{
    Search *search = context;
    g_autoptr(GError) failure = NULL;

    search->place = place_in(search, part, type, &failure);
    if (error_is(failure, ERROR_SYSTEM))
        search->error = g_steal_pointer(&failure);
    return search->error || search->place != SMIME_CIPHERTEXT_NONE;
}

/* Relays and mailing lists add their text with multipart/mixed. */
static bool may_hold_ciphertext(const SmimeEntity *content)
{
    const char *type = smime_entity_get(content, "Content-Type");

    return type
        && (strcasestr(type, "multipart/mixed") || strcasestr(type, "multipart/signed")
            || strcasestr(type, "application/") || strcasestr(type, "message/"));
}

bool smime_find_ciphertext(const SmimeEntity *message, const SmimeEntity *content,
                           SmimeCiphertextPlace *place, GError **error)
{
    *place = SMIME_CIPHERTEXT_NONE;
    if (!may_hold_ciphertext(content))
        return true;

    const Limits limits = {.mime_depth = SMIME_CIPHERTEXT_SEARCH_PARTS,
                           .mime_parts = SMIME_CIPHERTEXT_SEARCH_PARTS};
    g_autoptr(SmimeEntity) start = start_of(content, SMIME_CIPHERTEXT_SEARCH_SIZE);
    g_autoptr(GError) failure = NULL;
    Search search = {message, start};
    bool found;

    if (!smime_search_parts(start, &limits, test_part, &search, &found, &failure)
        && error_is(failure, ERROR_SYSTEM))
        return fail_with(error, &failure);
    *place = search.place;
    return !search.error || fail_with(error, &search.error);
}
