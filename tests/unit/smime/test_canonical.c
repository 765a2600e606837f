#include "smime/mime/canonical.h"
#include "smime/mime/header.h"
#include "smime/mime/transfer_encoding.h"
#include "tests/unit/smime/support.h"

#define TEXT "Content-Type: text/plain\r\n"
#define DATA "Content-Type: application/x-data\r\n"
#define MESSAGE "Content-Type: message/rfc822\r\n"
#define SIGNED "Content-Type: multipart/signed; boundary=s\r\n\r\n"
#define LABEL(word) "Content-Transfer-Encoding: " word "\r\n\r\n"
#define QUOTED LABEL("quoted-printable")
#define BASE64 LABEL("base64")

static Blob *canonical(const char *data, size_t size, bool expect_safe)
{
    g_autoptr(SmimeEntity) message = entity_of_bytes(data, size);
    g_autoptr(GError) error = NULL;
    bool safe = !expect_safe;
    Blob *result = smime_canonicalize(message, &limits_default, &safe, &error);

    g_assert_no_error(error);
    if (safe != expect_safe)
        g_error("wrongly taken as %s: %.300s", safe ? "safe" : "unsafe", data);
    return result;
}

static void assert_becomes(const char *input, const char *expected)
{
    g_autoptr(Blob) result = canonical(input, strlen(input), true);

    assert_text(result, expected);
}

static void assert_copied(const char *input, bool safe)
{
    g_autoptr(Blob) result = canonical(input, strlen(input), safe);

    assert_text(result, input);
}

static void test_clean_content_is_copied_byte_for_byte(void)
{
    assert_copied("content-TYPE:text/plain;\r\n\tcharset=\"x\"\r\n\r\n.\r\n>From x\r\nno end", true);
    assert_copied(
        MIXED("b") "pre \r\n--b\r\n" MIXED("b2") "--b2\r\n\r\nx\r\n--b2--\r\n--b\r\n--b\r\n\r\n--b\r\n" TEXT
                                                 "\r\n--b--\r\npost\r\n",
        true);
    assert_copied(MIXED("b") "\r\n--b\r\n" BASE64 "Zm9v\r\n\r\n--b--", true);
    assert_copied(MIXED("b") "no delimiter at all\r\n", true);
}

static void test_content_field_moves_inside_once_unless_its_copies_differ(void)
{
    assert_becomes("Bcc: c@c.example\r\n" TEXT "Content-Length: 1\r\nContent-ID: <1>\r\n" TEXT
                   "Content-Transfer-Encoding:base64\r\n" BASE64 "Zm9v",
                   TEXT "Content-ID: <1>\r\nContent-Transfer-Encoding:base64\r\n\r\nZm9v");
    assert_becomes(TEXT DATA "\r\nun caf\xe9", TEXT DATA QUOTED "un caf=E9=\r\n");
    assert_becomes("Subject: no body\r\n", TEXT "\r\n");
}

static void test_lf_becomes_crlf(void)
{
    assert_becomes("Content-Type: multipart/mixed; boundary=b\n\npre\n--b\nA: 1\n 2\n\nx\ny\n--b--\n",
                   MIXED("b") "pre\r\n--b\r\nA: 1\r\n 2\r\n\r\nx\r\ny\r\n--b--\r\n");
}

static void test_fragile_text_is_encoded_whatever_its_label(void)
{
    assert_becomes("\r\nun caf\xe9\n", TEXT QUOTED "un caf=E9\r\n");
    assert_becomes(TEXT LABEL("7bit") "\xf0\xf2\xe9\n", TEXT BASE64 "8PLpDQo=\r\n");
    assert_becomes(TEXT LABEL("8bit") "a\r\nFrom b\r\n", TEXT QUOTED "a\r\n=46rom b\r\n");
    assert_becomes(TEXT "\r\n-- \r\nx", TEXT QUOTED "=2D-=20\r\nx=\r\n");
    assert_becomes(TEXT "\r\na\rb\r\n", TEXT QUOTED "a=0Db\r\n");
    assert_becomes(TEXT QUOTED "caf\xe9 =E9=\r\n=0A\r\n", TEXT QUOTED "caf=E9 =E9=0A\r\n");
    assert_becomes(DATA BASE64 "Zm9v \r\n", DATA BASE64 "Zm9v\r\n");
}

static void test_text_in_base64_is_neither_lost_nor_decoded(void)
{
    assert_copied(DATA BASE64 "Zm8=\r\n-- \r\nChecked\r\n", true);
    assert_copied(DATA BASE64 "Zm9v\r\n\xf0\xf2\xe9\r\n", false);
}

static void test_part_whose_header_readers_dispute_is_left_as_it_is(void)
{
#define RUNS_ON "Content-Type: application/pdf;\r\nname=\"a.pdf\"\r\n"
    assert_copied(MIXED("b") "--b\r\n" RUNS_ON BASE64 "Zm9v \r\n--b--", true);
    assert_copied(MIXED("b") "--b\r\nno header\r\n--b--", true);
    assert_copied(MIXED("b") "--b\r\n" RUNS_ON LABEL("8bit") "\xe9\r\n--b--", false);
    assert_copied(MESSAGE "\r\nTo: a,\r\nb\r\n" BASE64 "Zm9v", true);
    assert_copied(MIXED("b") "--b\r\nContent-Transfer-Encoding: 7bit\r\n" QUOTED "=41 \r\n--b--", true);
    assert_copied(TEXT "Content-Transfer-Encoding: 8bit\r\n" QUOTED "=41\xe9", false);
    assert_copied(TEXT MIXED("b") "--b\r\n\r\n\xe9\r\n--b--", false);
}

static void test_data_is_encoded_with_its_exact_bytes(void)
{
    static const char nul[] = TEXT LABEL("7bit") "a\0\n";
    g_autoptr(Blob) result = canonical(nul, sizeof nul - 1, true);

    assert_text(result, TEXT BASE64 "YQAK\r\n");
    assert_becomes(DATA LABEL("binary") "a\nb", DATA BASE64 "YQpi\r\n");
    assert_becomes(DATA LABEL("8bit") "\xff\nb", DATA BASE64 "/wpi\r\n");
}

static void test_lines_are_encoded_from_991_bytes_on(void)
{
    g_autofree char *line = g_strnfill(991, 'x');
    g_autofree char *fits = g_strconcat(TEXT "\r\n", line + 1, "\r\n", NULL);
    g_autofree char *input = g_strconcat(TEXT "\r\n", line, NULL);
    g_autoptr(Blob) result = canonical(input, strlen(input), true);
    g_autoptr(SmimeEntity) entity = smime_entity_parse(result, NULL);
    g_autoptr(Blob) decoded = smime_entity_decode(entity, NULL);

    assert_copied(fits, true);
    g_assert_cmpstr(smime_entity_get(entity, "Content-Transfer-Encoding"), ==, " quoted-printable");
    assert_text(decoded, line);
}

static void test_no_8bit_label_is_left(void)
{
    assert_becomes(
        "Content-Type: multipart/mixed; boundary=b\r\n" LABEL("binary") "--b\r\n" LABEL("8BIT") "x\r\n--b--",
        "Content-Type: multipart/mixed; boundary=b\r\n" LABEL("7bit") "--b\r\n" LABEL("7bit") "x\r\n--b--");
}

static void test_multipart_framing_is_mended(void)
{
    assert_becomes(
        MIXED("b") "\xe9\r\n--b \t\r\nA : 1\r\n\r\nx\r\n--b\r\n\r\nno header\r\n--b-- \r\nFrom x\r\n",
        MIXED("b") "\r\n--b\r\nA: 1\r\n\r\nx\r\n--b\r\n\r\nno header\r\n--b--\r\n");
    assert_becomes(MIXED("b") "--b\r\n" MIXED("c") "--c\r\n\r\nx\r\n\r\n",
                   MIXED("b") "--b\r\n" MIXED("c") "--c\r\n\r\nx\r\n\r\n--c--\r\n\r\n--b--\r\n");
}

static void test_attached_message_is_encoded_within(void)
{
    assert_becomes(MESSAGE LABEL("8bit") "From a Mon Mar  2 10:00:00 2026\r\nTo: b\r\n\r\nun caf\xe9\r\n",
                   MESSAGE LABEL("7bit") "To: b\r\nMIME-Version: 1.0\r\n" QUOTED "un caf=E9\r\n");
    assert_becomes(
        "Content-Type: multipart/digest; boundary=b\r\n\r\n--b\r\n\r\nTo: b\r\n\r\nx \r\n--b--",
        "Content-Type: multipart/digest; boundary=b\r\n\r\n--b\r\n\r\nTo: b\r\nMIME-Version: 1.0\r\n" QUOTED
        "x =\r\n\r\n--b--");
    assert_becomes("Content-Type: message/global\r\n\r\nTo: é\r\n",
                   "Content-Type: message/global\r\n" BASE64 "VG86IMOpDQo=\r\n");
}

static void test_utf8_in_fields_takes_its_7bit_form(void)
{
    assert_becomes("Content-Type: text/csv; a=\"x;y\"; name=\"é 1\"\r\n\r\n",
                   "Content-Type: text/csv; a=\"x;y\"; name*=utf-8''%C3%A9%201\r\n\r\n");
    assert_becomes(MESSAGE "\r\nSubject: é\r\nTo: a@x, \"é, b\" <b@x>\r\n\r\n",
                   MESSAGE "\r\nSubject: =?utf-8?b?w6k=?=\r\nTo: a@x, =?utf-8?b?w6ksIGI=?= <b@x>\r\n\r\n");
}

static void test_long_file_name_reads_the_same_in_sections(void)
{
    g_autoptr(GString) name = g_string_new(NULL);

    for (int i = 0; i < 300; i++)
        g_string_append(name, "я 中");
    g_autofree char *input = g_strdup_printf("Content-Type: text/csv; name=\"%s\"\r\n", name->str);
    g_autoptr(Blob) result = canonical(input, strlen(input), true);
    g_autofree char *text = text_of(result);
    g_autoptr(SmimeEntity) entity = entity_of(text);
    g_autoptr(GMimeContentType) type = smime_entity_type(entity);

    g_assert_false(g_regex_match_simple("[^\r\n]{79}|[^\r\n -~]", text, 0, 0));
    g_assert_cmpstr(g_mime_content_type_get_parameter(type, "name"), ==, name->str);
}

static void test_signed_content_is_never_touched(void)
{
    assert_copied(SIGNED "--s\r\n\r\nblank \r\n--s\r\n\r\nsig\r\n--s--\r\n", true);
    assert_copied(SIGNED "--s\r\n\r\n\xe9\r\n--s--\r\n", false);
    assert_copied(SIGNED "--s\r\n" LABEL("8bit") "ascii\r\n--s--\r\n", false);
    assert_copied(SIGNED "--s\r\n" LABEL("binary") "a\nb\r\n--s--\r\n", false);
    assert_copied(SIGNED "--s\r\n" MIXED("b") "--b \r\n\r\nx\r\n--b--\r\n--s--\r\n", false);
    assert_copied(MESSAGE LABEL("8bit") SIGNED "--s\r\nSubject: é\r\n\r\n\r\n--s--\r\n", false);
}

static void test_what_has_no_7bit_form_stays_and_is_reported(void)
{
    static const char nul[] = MIXED("b") "--b\r\nA: \0\r\n\r\n\r\n--b--";
    g_autoptr(Blob) result = canonical(nul, sizeof nul - 1, false);

    assert_blob(result, nul, sizeof nul - 1);
    assert_copied("Content-Type: text/csv; name=\"\xe9\"\r\n\r\n", false);
    assert_copied(MESSAGE "\r\nTo: é@x\r\n\r\n", false);
    assert_copied("Content-Type: message/partial; id=1\r\n\r\n\xe9", false);
    assert_copied("Content-Type: multipart/mixed\r\n" LABEL("8bit") "\xe9", false);
    assert_copied(DATA LABEL("x-private") "\xe9", false);
}

static void test_delimiter_is_found_across_any_window_edge(void)
{
    for (size_t size = 5 * (size_t)BLOB_WINDOW - 80; size < 5 * (size_t)BLOB_WINDOW + 4; size++) {
        g_autoptr(GString) filler = g_string_new(NULL);

        while (filler->len < size)
            g_string_append(filler, "a line of text that is long enough to fill the part quickly.\r\n");
        g_string_overwrite(g_string_truncate(filler, size), size - 2, "xx");
        g_autofree char *input =
            g_strconcat(MIXED("b") "--b\r\n\r\n", filler->str, "\r\n--b \r\n\r\n\r\n--b--", NULL);
        g_autofree char *expected =
            g_strconcat(MIXED("b") "--b\r\n\r\n", filler->str, "\r\n--b\r\n\r\n\r\n--b--", NULL);

        if (!g_str_has_suffix(filler->str, "\rxx"))
            assert_becomes(input, expected);
    }
}

static void assert_limit(const char *input, unsigned depth, unsigned parts, const char *key)
{
    g_autoptr(SmimeEntity) message = entity_of(input);
    g_autoptr(GError) error = NULL;
    Limits limits = {.mime_depth = depth, .mime_parts = parts};
    bool safe;
    g_autoptr(Blob) result = smime_canonicalize(message, &limits, &safe, &error);

    g_assert_cmpint(result == NULL, ==, key != NULL);
    if (key)
        assert_failure(error, ERROR_LIMIT, key);
}

static void test_limits_hold_exactly_and_name_their_key(void)
{
    static const char input[] =
        MESSAGE "\r\n" SIGNED "--s\r\n" MIXED("b") "--b\r\n--b\r\n--b--\r\n--s\r\n--s--";

    assert_limit(input, 3, 5, NULL);
    assert_limit(input, 2, 5, "max_mime_depth");
    assert_limit(input, 3, 4, "max_mime_parts");
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    smime_init();
    ADD_TEST(clean_content_is_copied_byte_for_byte);
    ADD_TEST(content_field_moves_inside_once_unless_its_copies_differ);
    ADD_TEST(lf_becomes_crlf);
    ADD_TEST(fragile_text_is_encoded_whatever_its_label);
    ADD_TEST(text_in_base64_is_neither_lost_nor_decoded);
    ADD_TEST(part_whose_header_readers_dispute_is_left_as_it_is);
    ADD_TEST(data_is_encoded_with_its_exact_bytes);
    ADD_TEST(lines_are_encoded_from_991_bytes_on);
    ADD_TEST(no_8bit_label_is_left);
    ADD_TEST(multipart_framing_is_mended);
    ADD_TEST(attached_message_is_encoded_within);
    ADD_TEST(utf8_in_fields_takes_its_7bit_form);
    ADD_TEST(long_file_name_reads_the_same_in_sections);
    ADD_TEST(signed_content_is_never_touched);
    ADD_TEST(what_has_no_7bit_form_stays_and_is_reported);
    ADD_TEST(delimiter_is_found_across_any_window_edge);
    ADD_TEST(limits_hold_exactly_and_name_their_key);
    return g_test_run();
}
