#include "milter/pass/message_digests.h"

#include "base/openssl.h"
#include "milter/gateway/forged_fields.h"
#include "smime/mime/from.h"

#include <string.h>

/* Ends with a NUL, so that the texts cannot run into each other. */
static bool add_text(EVP_MD_CTX *digest, const char *text)
{
    return EVP_DigestUpdate(digest, text, strlen(text) + 1);
}

static char *without_white_space(const SmimeField *field)
{
    g_autofree char *name = g_ascii_strdown(field->name, -1);
    char *text = g_strconcat(name, ":", field->value, NULL), *end = text;

    for (const char *at = text; *at; at++)
        if (!g_ascii_isspace(*at))
            *end++ = *at;
    *end = '\0';
    return text;
}

static int compare_texts(const void *first, const void *second)
{
    return strcmp(*(char *const *)first, *(char *const *)second);
}

static bool add_texts(EVP_MD_CTX *digest, GPtrArray *texts)
{
    g_ptr_array_sort(texts, compare_texts);
    for (unsigned i = 0; i < texts->len; i++)
        if (!add_text(digest, texts->pdata[i]))
            return false;
    return add_text(digest, "");
}

/* MILTER_PARTS for a field that is not covered. MTAs drop Content-Length. */
static MilterPart part_of(const SmimeField *field, bool is_mark, bool has_author)
{
    if (is_mark)
        return MILTER_PART_MARKS;
    if (smime_field_is_named(field, "Subject") || smime_field_is_named(field, "Thread-Topic"))
        return MILTER_PART_SUBJECT;
    if (smime_field_is_content(field->name) && !smime_field_is_named(field, "Content-Length"))
        return MILTER_PART_CONTENT;
    return !has_author && smime_field_is_named(field, "From") ? MILTER_PART_AUTHOR : MILTER_PARTS;
}

static void collect_texts(const SmimeEntity *message, const char *hostname, GPtrArray *texts[MILTER_PARTS])
{
    g_autoptr(SmimeEntity) unmarked = milter_without_forged_fields(message, hostname);
    char *author = smime_from_signer(message);
    unsigned kept = 0;

    for (unsigned i = 0; i < message->fields->len; i++) {
        const SmimeField *field = message->fields->pdata[i];
        bool is_mark = kept == unmarked->fields->len || unmarked->fields->pdata[kept] != field;
        MilterPart part = part_of(field, is_mark, author != NULL);

        kept += !is_mark;
        if (part != MILTER_PARTS)
            g_ptr_array_add(texts[part], without_white_space(field));
    }
    if (author)
        g_ptr_array_add(texts[MILTER_PART_AUTHOR], author);
}

/* Postfix reads any number of CRs before an LF as one line end, and makes a space of any other CR. So this
 * drops the first kind and replaces the second. *pending counts the CRs whose kind is not known yet. */
static bool add_chunk(EVP_MD_CTX *digest, const uint8_t *data, size_t size, uint64_t *pending,
                      uint8_t *buffer)
{
    size_t used = 0;

    for (const uint8_t *end = data + size; data < end;) {
        if (*data == '\r') {
            ++*pending;
            data++;
            continue;
        }
        if (*pending > 0 && *data != '\n') {
            if (!EVP_DigestUpdate(digest, buffer, used))
                return false;
            for (used = 0; *pending > 0; --*pending)
                if (!EVP_DigestUpdate(digest, " ", 1))
                    return false;
        }

        const uint8_t *cr = memchr(data, '\r', end - data), *stop = cr ? cr : end;
        memcpy(buffer + used, data, stop - data);
        used += stop - data;
        data = stop;
        *pending = 0;
    }
    return EVP_DigestUpdate(digest, buffer, used);
}

/* An MTA completes a last line that has no line end, so a final LF is left out. */
static bool add_body(EVP_MD_CTX *digest, const Blob *body, GError **error)
{
    g_auto(BlobCursor) cursor = BLOB_CURSOR(body);
    g_autofree uint8_t *buffer = g_malloc(BLOB_WINDOW);
    uint64_t pending = 0;

    while (cursor.offset < blob_size(body)) {
        const uint8_t *data;
        size_t size;

        if (!blob_cursor_peek(&cursor, 1, &data, &size, error))
            return false;
        cursor.offset += size;
        size -= cursor.offset == blob_size(body) && data[size - 1] == '\n';
        if (!add_chunk(digest, data, size, &pending, buffer))
            return fail_openssl(error, ERROR_SYSTEM, "cannot compute a digest");
    }
    return true;
}

static bool digest_part(GPtrArray *texts, const Blob *body, uint8_t *value, GError **error)
{
    g_autoptr(EVP_MD_CTX) digest = EVP_MD_CTX_new();

    if (!digest || !EVP_DigestInit_ex(digest, EVP_sha256(), NULL) || !add_texts(digest, texts))
        return fail_openssl(error, ERROR_SYSTEM, "cannot compute a digest");
    return (!body || add_body(digest, body, error))
        && (EVP_DigestFinal_ex(digest, value, NULL)
            || fail_openssl(error, ERROR_SYSTEM, "cannot compute a digest"));
}

bool milter_digests_compute(const SmimeEntity *message, const char *hostname, MilterDigests *digests,
                            GError **error)
{
    GPtrArray *texts[MILTER_PARTS];
    bool done = true;

    for (MilterPart part = 0; part < MILTER_PARTS; part++)
        texts[part] = g_ptr_array_new_with_free_func(g_free);
    collect_texts(message, hostname, texts);
    for (MilterPart part = 0; part < MILTER_PARTS; part++) {
        done = done
            && digest_part(texts[part], part == MILTER_PART_CONTENT ? message->body : NULL, digests->of[part],
                           error);
        g_ptr_array_unref(texts[part]);
    }
    return done;
}

bool milter_digests_agree(const MilterDigests *a, const MilterDigests *b, MilterPart part)
{
    return memcmp(a->of[part], b->of[part], MILTER_DIGEST_SIZE) == 0;
}
