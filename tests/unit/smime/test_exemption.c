#include "smime/invitation.h"
#include "smime/openpgp.h"
#include "tests/unit/smime/support.h"

#define INVITATION "Content-Type: text/calendar; method=REQUEST\r\n\r\nBEGIN:VCALENDAR\r\n"
#define NESTED MIXED("a") "--a\r\n" MIXED("b") "--b\r\n\r\ntext\r\n--b\r\n" INVITATION "--b--\r\n--a--\r\n"

#define ARMOUR(lines) "-----BEGIN PGP MESSAGE-----\r\n\r\n" lines "\r\n-----END PGP MESSAGE-----\r\n"
/* Made by gpg --symmetric and by gpg --store. */
#define CIPHERTEXT                                                                                           \
    ARMOUR("jA0ECQMClL5c9gd2Qthg0jwBLWNtdvFioExH0Dmzy1alcrar1/"                                              \
           "sPO0VKFTGFEyOP\r\nm7FMm7xUQLNTHCJCWMGhGj8mafXyu3d3HpA9IOQ=\r\n=JL5f")
#define STORED ARMOUR("owE7zZvEkK3pUVOcmlyUWsIFAA==\r\n=SiUG")

static const char pgp_encrypted[] =
    "Content-Type: multipart/encrypted; protocol=\"application/pgp-encrypted\"; boundary=b\r\n\r\n"
    "--b\r\nContent-Type: application/pgp-encrypted\r\n\r\nVersion: 1\r\n\r\n"
    "--b\r\nContent-Type: application/octet-stream\r\n\r\n" CIPHERTEXT "\r\n--b--\r\n";

static bool is_invitation(const char *text)
{
    g_autoptr(SmimeEntity) message = entity_of(text);
    bool is;

    g_assert_true(smime_is_invitation(message, &limits_default, &is, NULL));
    return is;
}

static void test_invitation_needs_a_method_outside_attached_messages(void)
{
    g_assert_true(is_invitation(INVITATION));
    g_assert_true(is_invitation(NESTED));
    g_assert_false(is_invitation("Content-Type: text/calendar\r\n"));
    g_assert_false(is_invitation("Content-Type: text/plain; method=REQUEST\r\n"));
    g_assert_false(
        is_invitation(MIXED("a") "--a\r\nContent-Type: message/rfc822\r\n\r\n" INVITATION "--a--"));
}

static void test_search_for_an_invitation_stops_at_the_limits(void)
{
    g_autoptr(SmimeEntity) message = entity_of(NESTED);
    g_autoptr(GError) deep = NULL;
    g_autoptr(GError) wide = NULL;
    bool is;

    g_assert_false(smime_is_invitation(message, &(Limits){.mime_depth = 1, .mime_parts = 3}, &is, &deep));
    assert_failure(deep, ERROR_LIMIT, "max_mime_depth");
    g_assert_false(smime_is_invitation(message, &(Limits){.mime_depth = 2, .mime_parts = 2}, &is, &wide));
    assert_failure(wide, ERROR_LIMIT, "max_mime_parts");
}

static bool is_ciphertext(const char *text)
{
    g_autoptr(SmimeEntity) message = entity_of(text);
    bool is;

    g_assert_true(smime_is_pgp_ciphertext(message, &is, NULL));
    return is;
}

static void test_openpgp_ciphertext_is_recognised(void)
{
    g_autofree char *versioned = edited(pgp_encrypted, "-----\r\n\r\n", "-----\r\nVersion: GnuPG v2\r\n\r\n");
    g_autofree char *noticed =
        edited(pgp_encrypted, "--b\r\n",
               "This is an OpenPGP/MIME encrypted message (RFC 4880 and 3156)\r\n--b\r\n"
               "Content-Description: PGP/MIME version identification\r\n");

    g_assert_true(is_ciphertext(pgp_encrypted));
    g_assert_true(is_ciphertext(noticed));
    g_assert_true(is_ciphertext(versioned));
    g_assert_true(is_ciphertext("\r\n\r\n" CIPHERTEXT " \r\n"));
    /* An encrypted packet in partial lengths: two bytes, and then one. */
    g_assert_true(is_ciphertext("\r\n" ARMOUR("0uEBAgED")));
}

static void test_anything_readable_is_not_ciphertext(void)
{
    static const char *const edits[][2] = {
        {CIPHERTEXT, "secret"},
        {CIPHERTEXT, STORED},
        {CIPHERTEXT, ARMOUR("c2VjcmV0")},
        {CIPHERTEXT, "secret\r\n" CIPHERTEXT},
        {CIPHERTEXT, CIPHERTEXT "secret"},
        {"=JL5f", "c2VjcmV0"},
        {"=JL5f", "a secret"},
        {"jA0E", "Note: secret\r\njA0E"},
        {"Version: 1", "Version: 1\r\nsecret"},
        {"application/octet-stream", "text/html"},
        {"--b--", "--b\r\n\r\nsecret\r\n--b--"},
        {"--b--", "--b--\r\nsecret"},
        {"--b\r\n", "secret\r\n--b\r\n"},
        {"--b\r\n", "--b\r\nNote: secret\r\n"},
        {"octet-stream", "octet-stream; name=secret"},
        {"multipart/encrypted", "multipart/encrypted/x"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(edits); i++) {
        g_autofree char *text = edited(pgp_encrypted, edits[i][0], edits[i][1]);

        g_assert_false(is_ciphertext(text));
    }
    g_assert_false(is_ciphertext("\r\n" CIPHERTEXT "-- \r\nsecret"));
    g_assert_false(is_ciphertext(""));
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    smime_init();
    ADD_TEST(invitation_needs_a_method_outside_attached_messages);
    ADD_TEST(search_for_an_invitation_stops_at_the_limits);
    ADD_TEST(openpgp_ciphertext_is_recognised);
    ADD_TEST(anything_readable_is_not_ciphertext);
    return g_test_run();
}
