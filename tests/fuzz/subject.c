/* A subject as it arrives: its encoded words and charsets, and the removal of look-alike tags. */
#include "milter/tag.h"
#include "tests/fuzz/fuzz.h"

#include <string.h>

#define VERIFIED "[Signature verified]"

static const Config config = {
    .tags = {true, (char *)VERIFIED, (char *)"(Подпись неверна)", (char *)"【已解密】"}};

void fuzz_setup(void)
{
    smime_init();
}

/* The MTA gives a field without NULs, and with a blank after each line end. */
static char *as_field(const uint8_t *data, size_t size)
{
    GString *value = g_string_new(NULL);

    for (size_t i = 0; i < size; i++) {
        if (data[i] == '\n')
            g_string_append(value, "\r\n ");
        else if (data[i] && data[i] != '\r')
            g_string_append_c(value, (char)data[i]);
    }
    return g_string_free(value, false);
}

static void assert_one_field(const char *value)
{
    for (const char *end = value; (end = strpbrk(end, "\r\n")); end += 2)
        g_assert_true(end[0] == '\r' && end[1] == '\n' && (end[2] == ' ' || end[2] == '\t'));
}

void fuzz_one(const uint8_t *data, size_t size)
{
    g_autoptr(SmimeEntity) message = smime_entity_new();
    g_autofree char *given = as_field(data, size);

    smime_entity_add(message, "Subject", given);
    milter_tags_remove(&config, message);

    /* GMime stands in for the reader's mail program. */
    g_autofree char *shown = smime_entity_subject(message);
    g_assert_null(strstr(shown, VERIFIED));
    assert_one_field(smime_entity_get(message, "Subject"));
    fuzz_has_passed = g_str_equal(smime_entity_get(message, "Subject"), given);

    milter_tags_add(&config, message, MILTER_PASS, false);
    g_autofree char *tagged = smime_entity_subject(message);
    g_assert_true(g_str_has_prefix(tagged, VERIFIED));
    assert_one_field(smime_entity_get(message, "Subject"));
}
