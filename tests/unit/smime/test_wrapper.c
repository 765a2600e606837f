#include "smime/kind.h"
#include "smime/unprotected_text.h"
#include "smime/unwrap.h"
#include "smime/wrap.h"
#include "tests/unit/smime/support.h"

#include <openssl/cms.h>

#define CONTENT "Content-Type: text/plain\r\n\r\nHello\r\n"
#define SIGNATURE_TYPE "Content-Type: application/pkcs7-signature\r\n"

static const char clear_signed[] =
    "Content-Type: multipart/signed; protocol=\"application/pkcs7-signature\";\r\n boundary=\"b\"\r\n\r\n"
    "This is an S/MIME signed message\r\n\r\n--b\r\n" CONTENT "\r\n--b\r\n" SIGNATURE_TYPE
    "Content-Transfer-Encoding: base64\r\n\r\nc2ln\r\n--b--\r\n\r\n";

static void test_kind_follows_the_labels_met_in_mail(void)
{
    static const struct {
        const char *type;
        SmimeKind kind;
    } cases[] = {
        {"Multipart/Signed; Protocol=\"Application/X-PKCS7-Signature\"", SMIME_KIND_CLEAR_SIGNED},
        {"multipart/signed; protocol=application/pkcs7-signature", SMIME_KIND_CLEAR_SIGNED},
        {"multipart/signed", SMIME_KIND_CLEAR_SIGNED},
        {"multipart/signed; protocol=\"application/pgp-signature\"", SMIME_KIND_PGP_SIGNED},
        {"multipart/signed; protocol=\"application/other\"", SMIME_KIND_PLAIN},
        {"multipart/encrypted; protocol=\"application/pgp-encrypted\"", SMIME_KIND_PGP_ENCRYPTED},
        {"application/pkcs7-mime", SMIME_KIND_CMS},
        {"application/x-pkcs7-mime", SMIME_KIND_CMS},
        {"application/octet-stream; name=SMIME.P7M", SMIME_KIND_CMS},
        {"application/octet-stream\nContent-Disposition: inline; filename=a.p7m", SMIME_KIND_CMS},
        {"application/octet-stream; name=a.p7m.exe", SMIME_KIND_PLAIN},
        {"text/plain; name=smime.p7m", SMIME_KIND_PLAIN},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *text = g_strconcat("Content-Type: ", cases[i].type, NULL);
        g_autoptr(SmimeEntity) entity = entity_of(text);

        g_assert_cmpint(smime_kind(entity), ==, cases[i].kind);
    }
}

static void assert_unwraps(const char *text, const char *expected)
{
    g_autoptr(SmimeEntity) entity = entity_of(text);
    g_autoptr(Blob) content = NULL;
    g_autoptr(Blob) signature = NULL;
    g_autoptr(GError) error = NULL;
    bool opened = smime_unwrap_clear(entity, &content, &signature, &error);

    g_assert_no_error(error);
    g_assert_true(opened);
    assert_text(content, expected);
    assert_text(signature, "sig");
}

static void test_ordinary_signed_mail_is_opened(void)
{
    static const char *const edits[][2] = {
        {"\"b\"", "b;"},
        {"boundary=", "BOUNDARY = "},
        {"This is an S/MIME signed message\r\n\r\n", ""},
        {"--b\r\n", "--b \t\r\n"},
        {"--b--\r\n\r\n", "--b--"},
        {SIGNATURE_TYPE, "Content-Type: application/x-pkcs7-signature\r\n"},
        {SIGNATURE_TYPE, "Content-Type: application/octet-stream; name=smime.p7s\r\n"},
    };
    g_autoptr(GString) with_lf = g_string_new(clear_signed);

    g_string_replace(with_lf, "\r", "", 0);
    assert_unwraps(with_lf->str, "Content-Type: text/plain\n\nHello\n");
    for (size_t i = 0; i < G_N_ELEMENTS(edits); i++) {
        g_autofree char *text = edited(clear_signed, edits[i][0], edits[i][1]);

        assert_unwraps(text, CONTENT);
    }
}

static void assert_refused(const char *old, const char *new, const char *words)
{
    g_autofree char *text = edited(clear_signed, old, new);
    g_autoptr(SmimeEntity) entity = entity_of(text);
    g_autoptr(GError) error = NULL;
    Blob *content, *signature;

    g_assert_false(smime_unwrap_clear(entity, &content, &signature, &error));
    assert_failure(error, ERROR_MALFORMED, words);
    g_assert_null(content);
    g_assert_null(signature);
}

static void test_anything_but_the_two_parts_is_refused(void)
{
    g_autofree char *long_text = g_strnfill(1025, 'x');

    assert_refused("--b--", "--b\r\n\r\nunsigned\r\n--b--", "more than two parts");
    assert_refused("--b\r\n" CONTENT, "", "fewer than two parts");
    assert_refused("--b--", "", "closing boundary");
    assert_refused("--b--\r\n", "--b--\r\nunsigned", "follows the closing");
    assert_refused("This", long_text, "precede");
    assert_refused("This", "--b x\r\n\r\nunsigned", "another line");
    assert_refused("This", "x\r--b\r\runsigned", "another line");
    assert_refused("Hello", "--b--x", "another line");
    assert_refused(SIGNATURE_TYPE, "Content-Type: text/html\r\n", "not an S/MIME signature");
    assert_refused("multipart/signed", "multipart/mixed", "not a multipart/signed");
}

static void test_labels_with_two_readings_are_refused(void)
{
    assert_refused("\"b\"", "b\r\ncontent-type : text/html", "more than one Content-Type");
    assert_refused(SIGNATURE_TYPE, SIGNATURE_TYPE "Content-Type: text/html\r\n",
                   "more than one Content-Type");
    assert_refused("base64", "base64\r\nContent-Transfer-Encoding: 7bit", "more than one Content-Transfer");
    assert_refused("\"b\"", "b\r\nX: y\rContent-Type: text/html", "bare CR");
    assert_refused("\"b\"", "b\r\nContent-Transfer-Encoding: base64", "transfer encoding");
    assert_refused("\"b\"", "b; Boundary=c", "more than one boundary");
    assert_refused("\"b\"", "b; boundary*0=c", "more than one boundary");
    assert_refused(" boundary", " x=\"; boundary=c\"; boundary", "more than one boundary");
    assert_refused("\"b\"", "b; protocol=x", "more than one protocol");
    assert_refused("\"b\"", "b(c)", "more than one way");
    assert_refused("\"b\"", "\"\\b\"", "more than one way");
    assert_refused("\"b\"", "\"=?us-ascii?q?b?=\"", "more than one way");
    assert_refused("=\"b\"", "*=''%62", "more than one way");
    assert_refused("\"b\"", "\"\"", "no usable boundary");
}

static bool has_only_usual_text(const char *text, GError **error)
{
    g_autoptr(SmimeEntity) entity = entity_of(text);

    return smime_check_wrapper_text(entity, error);
}

static void test_gmime_agrees_whatever_the_line_ends(void)
{
    static const char *const edits[][2] = {{"", ""},
                                           {"--b--\r\n\r\n", "--b--"},
                                           {"\r\n--b--", "\n--b--"},
                                           {"--b--\r\n\r\n", "--b-- \n"},
                                           {"--b\r\n" SIGNATURE_TYPE, "--b\n" SIGNATURE_TYPE},
                                           {CONTENT, ""},
                                           {CONTENT, MIXED("c") "--c\r\n\r\nnot closed"}};

    for (size_t i = 0; i < G_N_ELEMENTS(edits); i++) {
        g_autofree char *text = edited(clear_signed, edits[i][0], edits[i][1]);
        g_autoptr(GError) error = NULL;
        bool passes = has_only_usual_text(text, &error);

        g_assert_no_error(error);
        g_assert_true(passes);
    }
}

/* GMime reads a long line in pieces, and takes the start of each for that of a line. */
static void test_gmime_objects_to_a_delimiter_that_only_it_finds(void)
{
    unsigned objections = 0;

    for (size_t length = 3700; length < 4300; length++) {
        g_autofree char *filler = g_strnfill(length, 'x');
        g_autofree char *line = g_strconcat(filler, "--b\r\n\r\nmore", NULL);
        g_autofree char *text = edited(clear_signed, "Hello", line);
        g_autoptr(GError) error = NULL;

        if (!has_only_usual_text(text, &error)) {
            assert_failure(error, ERROR_MALFORMED, "other parts");
            objections++;
        }
    }
    g_assert_cmpuint(objections, ==, 1);
}

/* A ContentInfo of type data that holds "hi". */
static const uint8_t object[] = {0x30, 0x11, 0x06, 0x09, 0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d,
                                 0x01, 0x07, 0x01, 0xa0, 0x04, 0x04, 0x02, 'h',  'i'};

static void assert_openssl_reads(const SmimeEntity *entity, const char *expected)
{
    g_autoptr(Blob) bytes = smime_entity_serialize(entity, NULL);
    g_autofree char *text = text_of(bytes);
    BIO *in = BIO_new_mem_buf(text, -1), *detached = NULL;
    CMS_ContentInfo *cms = SMIME_read_CMS(in, &detached);
    char content[100] = "";

    g_assert_nonnull(cms);
    const ASN1_OCTET_STRING *signed_content = *CMS_get0_content(cms);
    g_assert_cmpmem(ASN1_STRING_get0_data(signed_content), ASN1_STRING_length(signed_content), "hi", 2);
    if (detached)
        BIO_read(detached, content, sizeof content - 1);
    g_assert_cmpstr(content, ==, expected);
    CMS_ContentInfo_free(cms);
    BIO_free(detached);
    BIO_free(in);
}

static void test_openssl_reads_both_wrappers(void)
{
    g_autoptr(Blob) content = blob_of(CONTENT);
    g_autoptr(Blob) cms = blob_new_copy(object, sizeof object);
    g_autoptr(SmimeEntity) clear = smime_wrap_clear(content, cms, "sha-256", NULL);
    g_autoptr(SmimeEntity) opaque = smime_wrap_cms(cms, "enveloped-data", NULL);
    g_autoptr(GMimeContentType) clear_type = smime_entity_type(clear);
    g_autoptr(GMimeContentType) opaque_type = smime_entity_type(opaque);

    assert_openssl_reads(clear, CONTENT);
    assert_openssl_reads(opaque, "");
    g_assert_cmpstr(g_mime_content_type_get_parameter(clear_type, "micalg"), ==, "sha-256");
    g_assert_cmpstr(g_mime_content_type_get_parameter(opaque_type, "smime-type"), ==, "enveloped-data");
}

static void test_wrapped_signature_can_be_wrapped_again(void)
{
    g_autoptr(Blob) content = blob_of(CONTENT);
    g_autoptr(Blob) signature = blob_of("sig");
    g_autoptr(SmimeEntity) inner = smime_wrap_clear(content, signature, "sha-256", NULL);
    g_autoptr(Blob) inner_bytes = smime_entity_serialize(inner, NULL);
    g_autoptr(SmimeEntity) outer = smime_wrap_clear(inner_bytes, signature, "sha-256", NULL);
    g_autoptr(Blob) outer_bytes = smime_entity_serialize(outer, NULL);
    g_autofree char *inner_text = text_of(inner_bytes);
    g_autofree char *outer_text = text_of(outer_bytes);

    assert_unwraps(outer_text, inner_text);
}

static void assert_replaced(const char *header, const char *expected)
{
    g_autoptr(SmimeEntity) message = entity_of(header);
    g_autoptr(SmimeEntity) content = entity_of("From: mallory\r\nMIME-Version: 2\r\n" CONTENT);
    g_autoptr(SmimeEntity) result = smime_replace_content(message, content);
    g_autoptr(Blob) bytes = smime_entity_serialize(result, NULL);

    assert_text(bytes, expected);
}

static void test_only_content_fields_are_replaced(void)
{
    assert_replaced("mime-version:1.0\ncontent-id: <1>\nFrom: a\nMIME-Version: 1.0\n\nold",
                    "mime-version:1.0\r\nFrom: a\r\n" CONTENT);
    assert_replaced("From: a\n", "From: a\r\nMIME-Version: 1.0\r\n" CONTENT);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    smime_init();
    ADD_TEST(kind_follows_the_labels_met_in_mail);
    ADD_TEST(ordinary_signed_mail_is_opened);
    ADD_TEST(anything_but_the_two_parts_is_refused);
    ADD_TEST(labels_with_two_readings_are_refused);
    ADD_TEST(gmime_agrees_whatever_the_line_ends);
    ADD_TEST(gmime_objects_to_a_delimiter_that_only_it_finds);
    ADD_TEST(openssl_reads_both_wrappers);
    ADD_TEST(wrapped_signature_can_be_wrapped_again);
    ADD_TEST(only_content_fields_are_replaced);
    return g_test_run();
}
