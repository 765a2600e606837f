/* Fuzzes the value of a header field: its encoded words, charsets and addresses, and the removal of
 * look-alike tags and forged verdicts. */
#include "smime/subject/subject.h"
#include "base/address.h"
#include "milter/gateway/forged_fields.h"
#include "milter/gateway/subject_tags.h"
#include "smime/mime/encoded_words.h"
#include "smime/mime/field_downgrade.h"
#include "smime/mime/field_value.h"
#include "smime/mime/from.h"
#include "tests/fuzz/fuzz.h"

#include <string.h>

#define VERIFIED "[Signature verified]"

static const Config config = {
    .tags = {true, (char *)VERIFIED, (char *)"(Подпись неверна)", (char *)"【已解密】"}};

void fuzz_setup(void)
{
    smime_init();
}

/* The MTA gives a field without NULs, and with a space after each line end. */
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

/* The subject as the recipient would see it, with GMime in the role of the mail program. */
static char *shown_subject(const SmimeEntity *message)
{
    g_autofree char *text = smime_value_unfold(smime_entity_get(message, "Subject"));

    return g_mime_utils_header_decode_text(NULL, text);
}

static void assert_foldable(const GPtrArray *texts)
{
    for (unsigned i = 0; i < texts->len; i++) {
        g_autofree char *folded = text_fold_loosely(texts->pdata[i]);

        g_assert_true(g_utf8_validate(texts->pdata[i], -1, NULL) && g_utf8_validate(folded, -1, NULL));
    }
}

static void read_as_subject(const SmimeEntity *message)
{
    g_autoptr(TextReadings) readings = smime_subject_readings(message, &limits_default);

    g_assert_true(readings->likely->len > 0 || readings->incomplete);
    assert_foldable(readings->likely);
    assert_foldable(readings->guessed);
}

static bool rules_may_see(const SmimeEntity *message, const char *address)
{
    g_autoptr(TextReadings) readings = smime_from_readings(message, "a.example");

    return readings->incomplete
        || g_ptr_array_find_with_equal_func(readings->likely, address, g_str_equal, NULL);
}

/* If a From field can get the verdict "pass", a mail program must find either our author's address in it or
 * no address. */
static void assert_names_only(InternetAddressList *list, const char *author)
{
    for (int i = 0; list && i < internet_address_list_length(list); i++) {
        InternetAddress *item = internet_address_list_get_address(list, i);

        if (INTERNET_ADDRESS_IS_GROUP(item)) {
            assert_names_only(internet_address_group_get_members(INTERNET_ADDRESS_GROUP(item)), author);
            continue;
        }
        g_autofree char *found =
            address_normalize(internet_address_mailbox_get_addr(INTERNET_ADDRESS_MAILBOX(item)));

        if (strchr(found, '@'))
            g_assert_cmpstr(found, ==, author);
    }
}

static void compare_author_with_gmime(const SmimeEntity *message)
{
    g_autofree char *author = smime_from_author(message);
    g_autofree char *text = smime_value_unfold(smime_entity_get(message, "From"));
    InternetAddressList *list = author ? internet_address_list_parse(NULL, text) : NULL;

    assert_names_only(list, author);
    g_clear_object(&list);
}

/* The rules must see the address that we sign for. A display name must never hide the address that follows
 * it. */
static void read_as_from(const char *value)
{
    g_autoptr(SmimeEntity) alone = smime_entity_new();
    g_autoptr(SmimeEntity) as_name = smime_entity_new();
    g_autofree char *mailbox = g_strconcat(value, " <hr@a.example>", NULL);

    smime_entity_add(alone, "From", value);
    smime_entity_add(as_name, "From", mailbox);

    g_autofree char *author = smime_from_author(alone);
    g_autofree char *signer = smime_from_signer(alone);
    g_autofree char *named = smime_from_signer(as_name);
    g_assert_true(!author || g_strcmp0(author, signer) == 0);
    g_assert_true(!signer || rules_may_see(alone, signer));
    g_assert_true(!named || g_str_equal(named, "hr@a.example"));
    g_assert_true(rules_may_see(as_name, "hr@a.example"));
    compare_author_with_gmime(alone);
    compare_author_with_gmime(as_name);
}

static void read_as_others(const char *value)
{
    static const char *const names[] = {"Subject", "To", "Content-Disposition"};
    g_autoptr(SmimeEntity) message = smime_entity_new();

    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        g_autofree char *safe = smime_field_downgrade(&(SmimeField){(char *)names[i], (char *)value});

        g_assert_true(!safe || g_str_is_ascii(safe));
    }
    g_free(smime_words_parameter(value, "name"));
    smime_entity_add(message, MILTER_VERDICT_FIELD, value);
    smime_entity_free(milter_without_forged_fields(message, "mx.a.example"));
}

void fuzz_one(const uint8_t *data, size_t size)
{
    g_autoptr(SmimeEntity) message = smime_entity_new();
    g_autofree char *given = as_field(data, size);

    smime_entity_add(message, "Subject", given);
    read_as_subject(message);
    read_as_from(given);
    read_as_others(given);
    milter_tags_remove(&config, message);

    g_autofree char *shown = shown_subject(message);
    g_assert_null(strstr(shown, VERIFIED));
    assert_one_field(smime_entity_get(message, "Subject"));
    fuzz_has_passed = g_str_equal(smime_entity_get(message, "Subject"), given);

    milter_tags_set(&config, message, MILTER_VERDICT_PASS);
    g_autofree char *tagged = shown_subject(message);
    g_assert_true(g_str_has_prefix(tagged, VERIFIED));
    assert_one_field(smime_entity_get(message, "Subject"));
}
