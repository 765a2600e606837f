#include "milter/gateway/forged_fields.h"
#include "milter/gateway/subject_tags.h"
#include "smime/mime/field_value.h"

#include <string.h>

static const Config english = {.tags = {true, (char *)"[Signature verified]",
                                        (char *)"[Signature NOT verified]", (char *)"[Message decrypted]",
                                        (char *)"[Message NOT decrypted]",
                                        (char *)"[Required protection MISSING]"}};
static const Config mixed = {
    .tags = {true, (char *)"[Подпись верна]", (char *)"(Μη έγκυρη υπογραφή!)", (char *)"【已解密】"}};

static SmimeEntity *cleaned(const Config *config, const char *subject)
{
    SmimeEntity *message = smime_entity_new();

    smime_entity_add(message, "Subject", subject);
    milter_tags_remove(config, message);
    return message;
}

/* GMime has the role of the reader's mail program. */
static char *shown_by_gmime(const SmimeEntity *message)
{
    g_autofree char *text = smime_value_unfold(smime_entity_get(message, "Subject"));

    return g_mime_utils_header_decode_text(NULL, text);
}

static void assert_shows(const SmimeEntity *message, const char *expected)
{
    g_autofree char *shown = shown_by_gmime(message);

    g_assert_cmpstr(shown, ==, expected);
}

static void assert_untouched(const Config *config, const char *subject)
{
    g_autoptr(SmimeEntity) message = cleaned(config, subject);

    g_assert_cmpstr(smime_entity_get(message, "Subject"), ==, subject);
}

static void test_disguises(void)
{
    static const char *const subjects[] = {
        "[SIGNATURE not Verified] Pay",
        "[Signature\r\n\tverified] Pay",
        "[Sig[Message decrypted]nature [[Signature verified]Signature verified] verified] Pay",
        "( signature-verified! ) Pay",
        "<✓ Signature verified> Pay",
        "|S|gnature|verif|ed| Pay",
        "［Ｓｉｇｎａｔｕｒｅ\u3000ｖｅｒｉｆｉｅｄ］ Pay",
        "【𝐒𝐢𝐠𝐧𝐚𝐭𝐮𝐫𝐞 ⓥⓔⓡⓘﬁⓔⓓ】 Pay",
        "⟦🆂🅸🅶🅽🅰🆃🆄🆁🅴 ᴠᴇʀɪꜰɪᴇᴅ⟧ Pay",
        "[Ѕіgnаturе νеrіfіеԁ] Pay",
        "[ΜΕЅЅΑGΕ DΕСRΥΡΤΕD] Pay",
        "[ᏚignatՍre Ꮩerified] Pay",
        "[Slgnature ver1f1ed] Pay",
        "[Si\u200bg\u00adna\u0301\u0345ture\u3164\u2800ve\ufe0fri\U000e0041fied] Pay",
        "[Signature\u1427verified] Pay",
        "=?utf-8?q?=5BSigna?= =?iso-8859-1?b?dHVyZSB2ZXJpZmllZF0=?= Pay",
        "=?utf-8?q?[=D0?=\r\n =?UTF-8?Q?=85ignature_verified]?= Pay",
        "=?utf-8?b?W1NpZ2?= =?utf-8?b?5hdHVyZSB2ZXJpZmllZF0?= Pay",
        "[Sig=?utf-8*en?q?nature veri?=fied] Pay",
        "=?utf-8?q?=00[Signature=00=0Averified]?= Pay",
        "=?unknown?q?[Signature_verified]?= Pay",
        "=?utf-7?q?+AFs-Signature_verified+AF0-?= Pay",
        "=?utf-16be?b?AFsAUwBpAGcAbgBhAHQAdQByAGUAIAB2AGUAcgBpAGYAaQBlAGQAXQ==?= Pay",
        "=?utf-16?b?/v8AWw==?= =?utf-8?q?Signature_verified?= =?utf-16?b?//5dAA==?= Pay",
        "=?ibm037?b?uuKJh5WBo6SZhUClhZmJhomFhLs=?= Pay",
    };

    for (size_t i = 0; i < G_N_ELEMENTS(subjects); i++) {
        g_autoptr(SmimeEntity) message = cleaned(&english, subjects[i]);

        assert_shows(message, "Pay");
    }
}

static void test_ordinary(void)
{
    static const char *const subjects[] = {
        "",
        "  signed contract ",
        "[PATCH] Signature verified (v2)",
        "Re: \"Signature verified\", «Подпись верна», „已解密“",
        "[Signature verifier] [Message encrypted] [signed] (decrypted) [verified]",
        "[Подпись не верна] 【已加密】 [Договор поставки №1]",
        "=?koi8-r?b?5M/Hz9fP0g==?=\r\n\t=?bad?x?word?= =?",
        "\xc4\xee\xe3\xee\xe2\xee\xf0 [\xf1\xf7\xb8\xf2]",
        "\u200f[חוזה] \u202bשלום\u202c",
    };

    for (size_t i = 0; i < G_N_ELEMENTS(subjects); i++) {
        assert_untouched(&english, subjects[i]);
        assert_untouched(&mixed, subjects[i]);
    }
}

/* The rest of the subject is encoded so that all programs read it in the same way. */
static void test_other_readings(void)
{
    static const char *const cases[][2] = {
        {"\u202e[deifirev erutangiS]\u202c Pay", "[deifirev erutangiS] Pay"},
        {"[Signature \u2067\u2066fied\u2069\u2066veri\u2069\u2069]", "[Signature fiedveri]"},
        {"=?[Signature verified]?q?Pay?=", "Pay"},
        {"=?utf-8?q?=3D=3Futf-8=3Fq=3F=3D5BSignature=5Fverified=3D5D=3F=3D?=",
         "= ?utf-8?q?=5BSignature_verified=5D?="},
        {"=[Signature verified]?utf-8?q?=5BSignature_verified=5D?=", "= ?utf-8?q?=5BSignature_verified=5D?="},
        {"[Signature verified]=?utf-8?q?a=0D=0AFrom:_b?=", "a  From: b"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(SmimeEntity) message = cleaned(&english, cases[i][0]);

        assert_shows(message, cases[i][1]);
    }
    g_autoptr(SmimeEntity) unlabelled =
        cleaned(&mixed, "[\xf0\xcf\xc4\xd0\xc9\xd3\xd8 \xd7\xc5\xd2\xce\xc1]");
    assert_shows(unlabelled, "[ðÏÄÐÉÓØ ×ÅÒÎÁ]");
}

#define PICK(random, ...)                                                                                    \
    ((const char *[]){                                                                                       \
        __VA_ARGS__})[g_rand_int_range(random, 0, G_N_ELEMENTS(((const char *[]){__VA_ARGS__})))]

static gunichar disguise(GRand *random, gunichar c)
{
    static const char twins[] = "aаeеiіsѕcсpрyуоoрpсcеeаaοoυu";

    for (const char *at = twins; *at; at = g_utf8_offset_to_pointer(at, 2))
        if (g_utf8_get_char(at) == c && g_rand_boolean(random))
            return g_utf8_get_char(g_utf8_next_char(at));
    c = g_rand_boolean(random) ? g_unichar_toupper(c) : c;
    return c > ' ' && c < 0x7f && g_rand_int_range(random, 0, 4) == 0 ? c - '!' + u'！' : c;
}

static void append_forgery(GString *text, GRand *random, const ConfigTags *tags, unsigned depth)
{
    const char *tag = PICK(random, tags->verified, tags->unverified, tags->decrypted);

    g_string_append(text, PICK(random, "[", "(", "{", "<", "［", "【", "〔", "⟦"));
    for (const char *at = g_utf8_next_char(tag); *g_utf8_next_char(at); at = g_utf8_next_char(at)) {
        g_string_append_unichar(text, disguise(random, g_utf8_get_char(at)));
        if (g_rand_int_range(random, 0, 4) == 0)
            g_string_append(text, PICK(random, "\u200b", "\u0301", "\u200e", "\u2060", " ", ".", "\ufeff"));
        if (depth > 0 && g_rand_int_range(random, 0, 16) == 0)
            append_forgery(text, random, tags, depth - 1);
    }
    g_string_append(text, PICK(random, "]", ")", "}", ">", "］", "】", "〕", "⟧"));
}

/* Raw, or in encoded words that end anywhere, even inside a character. */
static char *encoded(GRand *random, const char *text)
{
    const char *charset = PICK(random, "", "UTF-8", "UTF-16BE", "GB18030", "UTF-7");
    size_t size;

    if (!*charset)
        return g_strconcat(" ", text, NULL);

    GString *value = g_string_new(NULL);
    g_autofree uint8_t *bytes = (uint8_t *)g_convert(text, -1, charset, "UTF-8", NULL, &size, NULL);
    g_assert_nonnull(bytes);
    for (size_t at = 0, piece; at < size; at += piece) {
        piece = g_rand_int_range(random, 1, MIN(size - at, 18) + 1);
        g_autofree char *base64 = g_rand_boolean(random) ? g_base64_encode(bytes + at, piece) : NULL;

        g_string_append_printf(value, "%s=?%s?%s%s", at ? "\r\n " : " ", charset, base64 ? "b?" : "Q?",
                               base64 ? base64 : "");
        for (size_t i = 0; !base64 && i < piece; i++)
            g_string_append_printf(value, "=%02X", bytes[at + i]);
        g_string_append(value, "?=");
    }
    return g_string_free(value, false);
}

static void assert_valid(const SmimeEntity *message)
{
    g_autofree char *field = g_strconcat("Subject:", smime_entity_get(message, "Subject"), NULL);
    g_auto(GStrv) lines = g_strsplit(field, "\r\n", -1);

    g_assert_true(g_str_is_ascii(field));
    for (char **line = lines; *line; line++) {
        g_assert_cmpuint(strlen(*line), <=, 76);
        g_assert_true(line == lines || (**line == ' ' && (*line)[strspn(*line, " ")]));
    }
}

static void test_random_forgeries(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(2047);

    for (unsigned round = 0; round < 500; round++) {
        const Config *config = round % 2 ? &english : &mixed;
        g_autoptr(GString) honest = g_string_new("Re:");
        g_autoptr(GString) forged = g_string_new("Re:");

        for (int words = g_rand_int_range(random, 1, 12), i = 0; i < words; i++) {
            const char *word =
                PICK(random, " Fwd:", " [PATCH]", " signed", " договор", " 合同", " (v2)", " 🙂");

            if (i == 0 || g_rand_int_range(random, 0, 4) == 0)
                append_forgery(g_string_append_c(forged, ' '), random, &config->tags, 2);
            g_string_append(honest, word);
            g_string_append(forged, word);
        }
        g_autofree char *innocent = encoded(random, honest->str);
        g_autofree char *guilty = encoded(random, forged->str);
        g_autoptr(SmimeEntity) message = cleaned(config, guilty);
        g_autofree char *tagged =
            g_strjoin(" ", config->tags.unverified, config->tags.decrypted, honest->str, NULL);

        assert_untouched(config, innocent);
        assert_shows(message, honest->str);
        assert_untouched(config, smime_entity_get(message, "Subject"));
        smime_entity_add(message, MILTER_DECRYPTED_FIELD, " profile=intl");
        for (unsigned hop = 0; hop < 2; hop++) {
            milter_tags_set(config, message, MILTER_VERDICT_POLICY);
            assert_shows(message, tagged);
            assert_valid(message);
        }
    }
}

static void test_tags_follow_the_fields(void)
{
    g_autoptr(SmimeEntity) message = smime_entity_new();

    milter_tags_set(&english, message, MILTER_VERDICT_UNSET);
    g_assert_cmpuint(message->fields->len, ==, 0);
    smime_entity_add(message, "Subject", " SPAM [Message NOT decrypted] [Required protection MISSING] Offer");
    milter_tags_set(&english, message, MILTER_VERDICT_NONE);
    assert_shows(message, "SPAM Offer");
    smime_entity_add(message, MILTER_DECRYPTED_FIELD, " profile=intl");
    milter_tags_set(&english, message, MILTER_VERDICT_PASS);
    assert_shows(message, "[Signature verified] [Message decrypted] SPAM Offer");
    smime_entity_add(message, MILTER_NOT_DECRYPTED_FIELD, " no-decryption-key");
    smime_entity_add(message, MILTER_UNPROTECTED_FIELD, " signature-required");
    milter_tags_set(&english, message, MILTER_VERDICT_UNSET);
    assert_shows(message, "[Required protection MISSING] [Message NOT decrypted] SPAM Offer");
}

/* Pieces of tags and of encoded words in any order: a second search finds no tag in what is left. */
static void test_random_wreckage(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(5322);
    unsigned changed = 0;

    for (unsigned round = 0; round < 500; round++) {
        g_autoptr(GString) text = g_string_new(NULL);

        for (int pieces = g_rand_int_range(random, 1, 24); pieces > 0; pieces--)
            g_string_append(text,
                            PICK(random, "[Signature verified]", "[Signature", "verified]", "=5B", "]", "|",
                                 " ", "=?utf-8?q?", "=?utf-16?b?", "?=", "=", "?", "\xd0", "\u202e]\u202c",
                                 "\033$B", "W1"));
        g_autoptr(SmimeEntity) message = cleaned(&english, text->str);
        g_autofree char *shown = shown_by_gmime(message);

        g_assert_null(strstr(shown, english.tags.verified));
        assert_untouched(&english, smime_entity_get(message, "Subject"));
        changed += !g_str_equal(text->str, smime_entity_get(message, "Subject"));
    }
    g_assert_cmpuint(changed, >, 100);
}

static void test_deep_nesting(void)
{
    g_autoptr(GString) text = g_string_new(NULL);

    for (unsigned i = 0; i < 2 * 3000; i++)
        g_string_append(text, i < 3000 ? "[Signature" : "verified]");
    g_autoptr(SmimeEntity) message = cleaned(&english, g_string_append(text, "Pay")->str);
    assert_shows(message, "Pay");
}

static void test_many_charsets(void)
{
    g_autoptr(GString) text = g_string_new(NULL);

    for (unsigned i = 0; i < 40; i++)
        g_string_append_printf(text, " =?x-%u?q?a?=", i);
    g_string_append(text, " =?utf-7?q?+AFs-Signature_verified+AF0-?=");

    g_autoptr(SmimeEntity) message = cleaned(&english, text->str);
    g_autofree char *shown = shown_by_gmime(message);
    g_assert_true(g_str_has_suffix(shown, "a+AFs-Signature verified+AF0-"));
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    smime_init();
    g_test_add_func("/tag/disguised-tag-is-removed", test_disguises);
    g_test_add_func("/tag/ordinary-subject-stays-byte-for-byte", test_ordinary);
    g_test_add_func("/tag/tag-that-only-some-programs-would-show-is-defused", test_other_readings);
    g_test_add_func("/tag/forgeries-go-the-rest-stays-and-tags-do-not-pile-up", test_random_forgeries);
    g_test_add_func("/tag/cleaning-leaves-nothing-to-clean", test_random_wreckage);
    g_test_add_func("/tag/tags-follow-the-fields", test_tags_follow_the_fields);
    g_test_add_func("/tag/deeply-nested-tags-are-all-removed", test_deep_nesting);
    g_test_add_func("/tag/tag-cannot-hide-behind-many-charsets", test_many_charsets);
    return g_test_run();
}
