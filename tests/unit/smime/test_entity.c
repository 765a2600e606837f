#include "smime/mime/field_value.h"
#include "smime/mime/header.h"
#include "smime/mime/transfer_encoding.h"
#include "tests/unit/smime/support.h"

static void assert_serialized(const char *input, const char *expected)
{
    g_autoptr(SmimeEntity) entity = entity_of(input);
    g_autoptr(Blob) bytes = smime_entity_serialize(entity, NULL);

    assert_text(bytes, expected);
}

static void test_fields_keep_their_spelling_and_folding(void)
{
    assert_serialized("a:1\r\nB:  2 \r\n\t3\r\nc:\r\n\r\nbody\n", "a:1\r\nB:  2 \r\n\t3\r\nc:\r\n\r\nbody\n");
    assert_serialized("A : 1\n 2\n\nbody\n", "A: 1\r\n 2\r\n\r\nbody\n");
}

static void test_first_line_that_is_no_field_starts_the_body(void)
{
    assert_serialized("A: 1\r\nno field: x\r\nB: 2\r\n", "A: 1\r\n\r\nno field: x\r\nB: 2\r\n");
    assert_serialized(" A: 1\r\n", "\r\n A: 1\r\n");
    assert_serialized("A: 1", "A: 1\r\n\r\n");
    assert_serialized("", "\r\n");
}

static void test_names_compare_in_any_case(void)
{
    g_autoptr(SmimeEntity) entity = entity_of("to: a\nTO: b\n");

    g_assert_cmpstr(smime_entity_get(entity, "To"), ==, " a");
    g_assert_cmpuint(smime_entity_count(entity, "To"), ==, 2);
    g_assert_null(smime_entity_get(entity, "Cc"));
    g_assert_true(smime_field_is_content("CONTENT-id"));
    g_assert_false(smime_field_is_content("Contents"));
}

static void assert_refused(const GString *text, ErrorCode code, const char *words)
{
    g_autoptr(Blob) bytes = spooled(text->str, text->len);
    g_autoptr(GError) error = NULL;

    g_assert_null(smime_entity_parse(bytes, &error));
    assert_failure(error, code, words);
}

static void test_oversized_header_or_one_with_nul_is_refused(void)
{
    g_autoptr(GString) nul = g_string_new_len("A: x\0y\n", 7);
    g_autoptr(GString) large = g_string_new("A:");
    g_autoptr(GString) many = g_string_new(NULL);
    g_autoptr(GString) type = g_string_new("Content-Type: text/plain");
    g_autoptr(GString) repeats = g_string_new(NULL);

    for (int i = 0; i <= SMIME_HEADER_REPEATS_MAX; i++)
        g_string_append(repeats, "Content-Transfer-Encoding: 7bit\n");
    while (type->len < 2 * (size_t)SMIME_HEADER_TYPE_MAX)
        g_string_append(type, "; a=b");
    while (large->len <= SMIME_HEADER_SIZE_MAX)
        g_string_append(large, " folded text\n");
    for (int i = 0; i <= SMIME_HEADER_FIELDS_MAX; i++)
        g_string_append(many, "A:\n");
    assert_refused(nul, ERROR_MALFORMED, "NUL");
    assert_refused(large, ERROR_LIMIT, "1 MiB");
    assert_refused(many, ERROR_LIMIT, "10000 fields");
    assert_refused(repeats, ERROR_LIMIT, "more than 64 Content-Transfer-Encoding fields");
    assert_refused(type, ERROR_LIMIT, "32 KiB");
}

static void test_parameters_past_a_limit_are_refused_and_never_parsed(void)
{
    static const struct {
        const char *parameter;
        unsigned most;
    } cases[] = {{"; a=b (c)", SMIME_PARAMETERS_MAX - 1}, {"; a=(", SMIME_OPEN_COMMENTS_MAX}};

    for (size_t i = 0; i < 2 * G_N_ELEMENTS(cases); i++) {
        g_autoptr(GString) value = g_string_new("text/plain");
        g_autoptr(SmimeEntity) entity = smime_entity_new();
        bool is_past = i % 2;

        for (unsigned k = 0; k < cases[i / 2].most + is_past; k++)
            g_string_append(value, cases[i / 2].parameter);
        smime_entity_add(entity, "Content-Type", g_string_append(value, "; last=1")->str);

        g_autoptr(GMimeContentType) type = smime_entity_type(entity);
        g_assert_cmpint(smime_header_check_content_limits(entity, NULL), ==, !is_past);
        g_assert_cmpstr(g_mime_content_type_get_parameter(type, "last"), ==, is_past ? NULL : "1");
    }
}

static void test_absent_or_unreadable_type_is_plain_text(void)
{
    static const char *const cases[][2] = {
        {"", "text/plain"},
        {"Content-Type:\n", "text/plain"},
        {"Content-Type: html\n", "text/plain"},
        {"Content-Type: application/octet-stream\n", "application/octet-stream"},
        {"Content-Type:\n (note) image/png;\n name=a\n", "image/png"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(SmimeEntity) entity = entity_of(cases[i][0]);
        g_autoptr(GMimeContentType) type = smime_entity_type(entity);
        g_autofree char *name = g_mime_content_type_get_mime_type(type);

        g_assert_cmpstr(name, ==, cases[i][1]);
    }
}

static void test_body_is_decoded_by_its_label(void)
{
    static const char *const cases[][2] = {
        {"BASE64 (note)\n\nZm9v\n", "foo"}, {"Quoted-Printable\n\nf=6F=\no", "foo"}, {"8bit\n\n=6F", "=6F"}};
    g_autoptr(SmimeEntity) unknown = entity_of("Content-Transfer-Encoding: rot13\n\nsbb");
    g_autoptr(GError) error = NULL;

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *text = g_strconcat("Content-Transfer-Encoding: ", cases[i][0], NULL);
        g_autoptr(SmimeEntity) entity = entity_of(text);
        g_autoptr(Blob) decoded = smime_entity_decode(entity, NULL);

        assert_text(decoded, cases[i][1]);
    }
    g_assert_null(smime_entity_decode(unknown, &error));
    assert_failure(error, ERROR_MALFORMED, "Content-Transfer-Encoding");
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    smime_init();
    ADD_TEST(fields_keep_their_spelling_and_folding);
    ADD_TEST(first_line_that_is_no_field_starts_the_body);
    ADD_TEST(names_compare_in_any_case);
    ADD_TEST(oversized_header_or_one_with_nul_is_refused);
    ADD_TEST(parameters_past_a_limit_are_refused_and_never_parsed);
    ADD_TEST(absent_or_unreadable_type_is_plain_text);
    ADD_TEST(body_is_decoded_by_its_label);
    return g_test_run();
}
