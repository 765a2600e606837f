/* Fuzzes a whole message: its header, addresses and parts, its canonical form, and its S/MIME layers. */
#include "smime/auto_reply.h"
#include "smime/ciphertext_search.h"
#include "smime/deliverable.h"
#include "smime/existing_protection.h"
#include "smime/forwarded.h"
#include "smime/invitation.h"
#include "smime/layer_content.h"
#include "smime/mime/addresses.h"
#include "smime/mime/canonical.h"
#include "smime/mime/from.h"
#include "smime/mime/header.h"
#include "smime/mime/transfer_encoding.h"
#include "smime/subject/subject.h"
#include "smime/unprotected_text.h"
#include "smime/unwrap.h"
#include "smime/wrap.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/gmime_oracle.h"

#include <string.h>

void fuzz_setup(void)
{
    smime_init();
}

/* This does not use smime/mime/byte_scan.h, because the canonical form that it checks relies on that code. */
static void assert_relay_safe(const Blob *content)
{
    g_autoptr(GBytes) bytes = blob_load(content, NULL);
    size_t size, start = 0;
    const char *text = g_bytes_get_data(bytes, &size);

    g_assert_cmpuint(strlen(text), ==, size);
    g_assert_true(g_str_is_ascii(text));
    while (start < size) {
        size_t length = strcspn(text + start, "\r\n");

        g_assert_cmpuint(length, <=, 990);
        g_assert_true(strncmp(text + start, "From ", 5) != 0);
        start += length;
        g_assert_true(start == size || (text[start] == '\r' && text[start + 1] == '\n'));
        start += 2;
    }
}

/* The first part of a clear-signed message must be exactly the content that we signed. */
static void assert_unwraps(const Blob *content)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(Blob) signature = blob_new_copy("signature", 9);
    g_autoptr(SmimeEntity) wrapped = smime_wrap_clear(content, signature, "sha-256", NULL);
    g_autoptr(Blob) first = NULL;
    g_autoptr(Blob) second = NULL;
    bool unwrapped = smime_unwrap_clear(wrapped, &first, &second, &error);

    g_assert_no_error(error);
    g_assert_true(unwrapped);
    fuzz_assert_same(first, content);
    fuzz_assert_same(second, signature);
}

static void canonicalize(const SmimeEntity *message)
{
    g_autoptr(GError) error = NULL;
    bool relay_safe;
    g_autoptr(Blob) canonical = smime_canonicalize(message, &limits_default, &relay_safe, &error);

    if (error)
        g_assert_error(error, ERROR_DOMAIN, ERROR_LIMIT);
    if (!fuzz_outcome(canonical, &error))
        return;
    if (!relay_safe)
        return;
    assert_relay_safe(canonical);
    assert_unwraps(canonical);
    fuzz_has_passed = true;
}

static void read_fields(const SmimeEntity *message)
{
    g_auto(GStrv) recipients = smime_addresses_of(message, "To");
    g_auto(GStrv) authors = smime_addresses_of(message, "From");
    g_autofree char *author = smime_from_author(message);
    g_autoptr(TextReadings) subject = smime_subject_readings(message, &limits_default);

    g_assert_nonnull(recipients);
    g_assert_true(subject->likely->len > 0 || subject->incomplete);
    /* The lenient parser must find the address that the strict parser finds. */
    if (author)
        g_assert_true(g_strv_contains((const char *const *)authors, author));
}

/* The MTA reads what we write, and must find the same fields and body. */
static void assert_rereads(const SmimeEntity *entity)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(Blob) written = smime_entity_serialize(entity, NULL);
    g_autoptr(SmimeEntity) again = smime_entity_parse(written, &error);

    if (error_is(error, ERROR_LIMIT)) /* the header has grown past its limit, because LF became CRLF */
        return;
    g_assert_no_error(error);
    g_assert_cmpuint(again->fields->len, ==, entity->fields->len);
    fuzz_assert_same(again->body, entity->body);
}

/* Returns the entity inside a signed layer, if there is one. */
static SmimeEntity *take_layer_off(const SmimeEntity *entity)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(SmimeLayer) layer = smime_layer_read(entity, &limits_default, &error);

    if (!fuzz_outcome(layer, &error) || !layer->content || layer->object->type != CMS_SIGNED)
        return NULL;
    g_autoptr(SmimeEntity) inner = smime_content_entity(layer, layer->content, &error);
    if (!fuzz_outcome(inner, &error))
        return NULL;

    g_autoptr(SmimeEntity) clear = NULL;
    fuzz_outcome(smime_deliverable_clear_signed(layer, NULL, false, &clear, &error), &error);
    g_autoptr(SmimeEntity) mixed = smime_deliverable_with_p7m(layer, inner, &limits_default, &error);
    fuzz_outcome(mixed, &error);
    return smime_replace_content(entity, inner);
}

static void examine(const SmimeEntity *message, unsigned depth)
{
    g_autoptr(GError) error = NULL;
    SmimeProtection protection;
    SmimeCiphertextPlace place;
    bool invitation;

    read_fields(message);
    assert_rereads(message);
    canonicalize(message);
    fuzz_assert_same_leaves(message);
    g_assert_true(smime_protection(message, &limits_default, &protection, NULL));
    smime_is_auto_reply(message, NULL);
    g_assert_true(smime_find_ciphertext(message, message, &place, NULL));
    fuzz_outcome(smime_is_invitation(message, &limits_default, &invitation, &error), &error);
    fuzz_outcome(smime_check_wrapper_text(message, &error), &error);
    fuzz_outcome(smime_check_header_text(message, &error), &error);
    g_autoptr(GPtrArray) forwarded = smime_forwarded_find(message, &limits_default, &error);
    fuzz_outcome(forwarded, &error);
    g_autoptr(SmimeLayer) wrapped = NULL;
    g_assert_true(smime_layer_read_wrapped(message, &limits_default, &wrapped, NULL));
    g_autoptr(Blob) decoded = smime_entity_decode(message, &error);
    fuzz_outcome(decoded, &error);

    g_autoptr(SmimeEntity) inner =
        smime_has_layer(message) && depth < limits_default.layers ? take_layer_off(message) : NULL;
    if (inner)
        examine(inner, depth + 1);
}

void fuzz_one(const uint8_t *data, size_t size)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(Blob) bytes = blob_new_copy(data, size);
    g_autoptr(SmimeEntity) message = smime_entity_parse(bytes, &error);

    if (fuzz_outcome(message, &error))
        examine(message, 0);
}
