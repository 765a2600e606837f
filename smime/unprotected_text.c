#include "smime/unprotected_text.h"

#include "base/text.h"
#include "smime/mime/base64_check.h"
#include "smime/mime/field_value.h"
#include "smime/mime/gmime_check.h"
#include "smime/mime/header.h"
#include "smime/mime/transfer_encoding.h"

#include <string.h>

enum {
    FIELDS_MAX = 6
};

/* Notices to users whose program does not know MIME: in lower case, with single blanks and without the final
 * full stop. */
static const char *const preambles[] = {
    "",
    "this is an s/mime signed message",
    "this is an s/mime signed mail",
    "this is a cryptographically signed message in mime format",
    "this is a digitally signed message in mime format",
    "this is a signed message in mime format",
    "this is a multi-part message in mime format",
    "this is a multipart message in mime format",
    "this is a message in mime format",
    "this is a mime encoded message",
    "this is a mime-encoded message",
    "this is a mime-encapsulated message",
    "this is a mime multipart message",
    "this is a mime signed message",
    "this is a message with multiple parts in mime format",
    "this message is in mime format",
    "this message is in mime format and has been s/mime signed",
    ("this message is in mime format. since your mail reader does not understand this format, some or all of "
     "this message may not be legible"),
    ("this message is in mime format. the first part should be readable text, while the remaining parts are "
     "likely unreadable without mime-aware tools"),
    ("this is a mime-formatted message. if you see this text it means that your e-mail software does not "
     "support mime-formatted messages"),
    ("this is a mime message. if you are reading this text, you may want to consider changing to a mail "
     "reader or gateway that understands how to properly handle mime multipart messages"),
    "this is an openpgp/mime encrypted message",
    "this is an openpgp/mime encrypted message (rfc 2440 and 3156)",
    "this is an openpgp/mime encrypted message (rfc 4880 and 3156)",
    "this is an openpgp/mime encrypted message (rfc 9580 and 3156)",
    NULL};

#define WHOLE(pattern) "(?i)^(?:" pattern ")\\z"
#define PARAMETER(name, value) name "\\s*=\\s*(?:" value "|\"(?:" value ")\")"
#define WITH(parameters) "(?:\\s*;\\s*(?:" parameters ")){0,5}\\s*;?"

#define CMS_TYPE "application/(?:(?:x-)?pkcs7-(?:signature|mime)|pgp-encrypted|octet-stream)"
#define FILE_NAME "(?:smime|signature|encrypted|message|msg|version|PGPexch)\\.(?:p7[msz]|asc|gpg|pgp)"
#define SMIME_TYPE PARAMETER("smime-type", "(?:signed|enveloped|authEnveloped|compressed)-data")
#define CHARSET PARAMETER("charset", "us-ascii|utf-8|iso-8859-\\d\\d?")
#define DATE "\\w{3}, \\d\\d? \\w{3} \\d{4} [\\d:]{8} (?:GMT|[+-]\\d{4})"
#define NAME PARAMETER("name", FILE_NAME)
#define FILENAME PARAMETER("filename", FILE_NAME)
#define SIZE PARAMETER("size", "\\d{1,10}")
#define DATES PARAMETER("(?:creation|modification)-date", DATE)
#define PROTOCOL PARAMETER("protocol", CMS_TYPE)
#define MICALG PARAMETER("micalg", "[\\w.,/-]{1,60}")
/* The characters of RFC 2046 5.1.1. Lotus Notes writes one blank. More are refused, because the boundary
 * could then be a sentence. */
#define BOUNDARY PARAMETER("boundary", "(?:[\\w'()+,./:=?-]{1,30} )?[\\w'()+,./:=?-]{1,70}")

#define LEAF_TYPE CMS_TYPE WITH(NAME "|" SMIME_TYPE "|" CHARSET)
#define MULTIPART_TYPE                                                                                       \
    "multipart/(?:signed|encrypted)" WITH(PROTOCOL "|" MICALG "|" BOUNDARY "|" SMIME_TYPE "|" CHARSET)
#define DISPOSITION "(?:attachment|inline)" WITH(FILENAME "|" SIZE "|" DATES)
#define DESCRIPTION                                                                                          \
    "(?:(?:S/MIME|OpenPGP|PGP/MIME) )?(?:(?:Cryptographic |Digital )?Signature|Versions? Identification|"    \
    "(?:Cryptographic )?(?:Signed|Encrypted|Enveloped|Compressed) (?:Message|Data))|" FILE_NAME

static TextPattern multipart_type = {WHOLE(MULTIPART_TYPE)};

static struct {
    const char *name;
    TextPattern value;
} usual_fields[] = {
    {"Content-Type", {WHOLE(LEAF_TYPE "|" MULTIPART_TYPE)}},
    {SMIME_ENCODING_FIELD, {WHOLE("base64|7bit|8bit|binary|quoted-printable")}},
    {"Content-Disposition", {WHOLE(DISPOSITION)}},
    {"Content-Description", {WHOLE(DESCRIPTION)}},
    {"MIME-Version", {WHOLE("1\\.0")}},
};

static bool value_matches(const char *value, TextPattern *pattern)
{
    g_autofree char *text = smime_value_unfold(value ? value : "");

    return text_has_pattern(text, pattern);
}

static bool is_usual(const SmimeField *field)
{
    for (size_t i = 0; i < G_N_ELEMENTS(usual_fields); i++)
        if (g_ascii_strcasecmp(field->name, usual_fields[i].name) == 0)
            return value_matches(field->value, &usual_fields[i].value);
    return false;
}

bool smime_check_header_text(const SmimeEntity *part, GError **error)
{
    for (unsigned i = 0; i < part->fields->len; i++)
        if (i >= FIELDS_MAX || !is_usual(part->fields->pdata[i]))
            return fail(error, ERROR_MALFORMED, "a part's header contains unprotected text");
    return true;
}

static bool check_preamble(const Blob *preamble, GError **error)
{
    g_autoptr(GBytes) bytes = blob_load(preamble, error);
    g_autoptr(GString) words = g_string_new(NULL);
    size_t size = 0;
    const char *text = bytes ? g_bytes_get_data(bytes, &size) : NULL;

    if (!bytes)
        return false;
    /* Outlook for Mac starts its notice with "> ". */
    for (size_t i = size > 0 && text[0] == '>'; i < size; i++) {
        if (!g_ascii_isspace(text[i]))
            g_string_append_c(words, text[i] ? g_ascii_tolower(text[i]) : '?');
        else if (words->len > 0 && words->str[words->len - 1] != ' ')
            g_string_append_c(words, ' ');
    }
    while (words->len > 0 && strchr(". ", words->str[words->len - 1]))
        g_string_truncate(words, words->len - 1);
    return g_strv_contains(preambles, words->str)
        || fail(error, ERROR_MALFORMED, "unprotected text precedes the first part");
}

static bool check_base64(const SmimeEntity *part, GError **error)
{
    bool pure = true;

    return (smime_encoding_of(part) != SMIME_ENCODING_BASE64
            || smime_base64_is_pure(part->body, &pure, error))
        && (pure || fail(error, ERROR_MALFORMED, "unprotected text is inside or after the base64 data"));
}

/* A signature must be in base64: it has fields that are not signed, and text in them could otherwise be read
 * in the message. */
static bool check_second_part(Blob *bytes, bool is_signature, GError **error)
{
    g_autoptr(SmimeEntity) part = smime_entity_parse(bytes, error);

    if (part && is_signature && smime_encoding_of(part) != SMIME_ENCODING_BASE64)
        return fail(error, ERROR_MALFORMED, "the signature part is not in base64");
    return part && smime_check_header_text(part, error) && check_base64(part, error);
}

static bool check_multipart(const SmimeEntity *wrapper, GMimeContentType *type, GError **error)
{
    g_auto(SmimeSecurityMultipart) multipart = {0};

    if (!value_matches(smime_entity_get(wrapper, "Content-Type"), &multipart_type))
        return fail(error, ERROR_MALFORMED, "the Content-Type can be read in more than one way");
    return smime_security_multipart_split(wrapper, &multipart, error)
        && check_preamble(multipart.preamble, error)
        && check_second_part(multipart.parts[1], g_mime_content_type_is_type(type, "*", "signed"), error)
        && smime_gmime_check_multipart(wrapper, &multipart, error);
}

bool smime_check_wrapper_text(const SmimeEntity *wrapper, GError **error)
{
    /* Python's email package shows a part as text if its type has a second slash, or a blank before the first
     * slash. */
    static TextPattern one_type = {"^(?:[\\w.+-]+/[\\w.+-]+\\s*(?:;|\\z)|\\z)"};
    g_autoptr(GMimeContentType) type = smime_entity_type(wrapper);

    if (g_mime_content_type_is_type(type, "multipart", "*"))
        return check_multipart(wrapper, type, error);
    if (!value_matches(smime_entity_get(wrapper, "Content-Type"), &one_type))
        return fail(error, ERROR_MALFORMED, "the Content-Type can be read in more than one way");
    return smime_check_type_and_encoding(wrapper, error) && check_base64(wrapper, error)
        && smime_gmime_check_leaf(wrapper, error);
}
