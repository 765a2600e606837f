#include "smime/mime/addresses.h"
#include "smime/mime/from.h"
#include "tests/unit/smime/support.h"

static void assert_author(const char *from, const char *expected)
{
    g_autofree char *text = g_strconcat("From: ", from, "\n\n", NULL);
    g_autoptr(SmimeEntity) entity = entity_of(text);
    g_autofree char *author = smime_from_author(entity);

    if (g_strcmp0(author, expected) != 0)
        g_error("the author of %s is %s", from, author ? author : "unknown");
}

static void test_ordinary_from_fields_name_their_author(void)
{
    static const char *const fields[] = {
        "alice@a.example",
        "<ALICE@A.example>",
        "Alice B. O'Neil\n\t<alice@a.example>",
        "\"Doe, Alice \\\"Al\\\" (HR)\" <alice@a.example>",
        "alice@a.example (Cron (nightly) Daemon)",
        "Alice (HR) <alice@a.example> (away)",
        "=?koi8-r?b?4czJ08E=?= <alice@a.example>",
        "Алиса <alice@a.example>",
        "Al\xefs <alice@a.example>",
        "\"Alice@a.example\" <alice@a.example>",
        "\"'alice@a.example'\" <alice@a.example>",
        "alice@a.example <alice@a.example>",
        "\"Alice @ home\" <alice@a.example>",
        "\"Scanner, hall <scan@a.example>\" <alice@a.example>",
        "\"\" <\"alice\"@a.example>",
        "HR [Payroll] <alice@a.example>",
        "CORP\\alice :) <alice@a.example>",
        "=?utf-8?q?alice@a.example?= <alice@a.example>",
        "=?utf-8?b?Ym9iQGIuZXhhbXBsZSB2aWEgbGlzdA==?= <alice@a.example>",
    };

    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++)
        assert_author(fields[i], "alice@a.example");
    assert_author("иван@пример.рф", "иван@xn--e1afmkfd.xn--p1ai");
    assert_author("a@xn--fa-hia.example", "a@xn--fa-hia.example");
    assert_author("a@faß.example", "a@xn--fa-hia.example");
    assert_author("root@[192.0.2.1]", "root@[192.0.2.1]");
}

static void test_doubtful_from_fields_name_no_author(void)
{
    static const char *const fields[] = {
        "",
        "<>",
        "alice",
        "alice@",
        "\"alice@a.example\"",
        "alice@a.example <mallory@m.example>",
        "Alice alice@a.example <mallory@m.example>",
        "\"alice@a.example\" <mallory@m.example>",
        "\"alice\uff20a.example\u200b\" <mallory@m.example>",
        "=?utf-8?q?alice=40a.example?= <mallory@m.example>",
        "=?utf-8?b?YQ==?= =?utf-8?b?bGljZUBhLmV4YW1wbGU=?= <mallory@m.example>",
        "=?utf-8?q?alice?= =?utf-16be?b?AEA=?= =?koi8-r?q?a.example?= <mallory@m.example>",
        "=? alice@a.example ?q?x?= <mallory@m.example>",
        "alice @ a.example <mallory@m.example>",
        "alice. mallory@m.example <mallory@m.example>",
        "[alice@a.example] <mallory@m.example>",
        "[ \" ] <alice@a.example> [ \" ] <mallory@m.example>",
        "alice; <mallory@m.example>",
        "alice (<mallory@m.example>",
        "alice\\<mallory@m.example>",
        "mallory@m.example (alice@a.example)",
        "<alice@a.example> <mallory@m.example>",
        "<mallory@m.example> alice@a.example",
        "alice@a.example mallory@m.example",
        "alice@a.example, mallory@m.example",
        "Alice, <mallory@m.example>",
        "team: alice@a.example;",
        "alice@a.example@m.example",
        "\"alice@a.example\"@m.example",
        "alice@a.example(x).m.example",
        "<@a.example:mallory@m.example>",
        "=?utf-8?q?alice=40a.example=00?=@m.example",
        "\"Alice <alice@a.example>",
        "Alice <alice@a.example",
        "alice@a.example (",
        "alice@a.exam\u200bple",
        "alice@a.example\nfrom : mallory@m.example",
        "mallory@m.example\nSubject: x\rFrom: alice@a.example",
    };
    g_autoptr(SmimeEntity) empty = smime_entity_new();

    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++)
        assert_author(fields[i], NULL);
    g_assert_null(smime_from_author(empty));
}

static void test_broken_name_is_signed_for_unless_it_holds_an_address(void)
{
    static const char *const cases[][2] = {
        {"From: Doe, Alice; HR <alice@a.example>", "alice@a.example"},
        {"From: Alice (HR <alice@a.example>", "alice@a.example"},
        {"From: \"Alice\\\" <alice@a.example> (away)", "alice@a.example"},
        {"From: Team@Work <3 <alice@a.example>", "alice@a.example"},
        {"From: \x8eR\x81@\x95\\ <alice@a.example>", "alice@a.example"},
        {"From: ceo@a, Alice <alice@a.example>"},
        {"From: ceo@a.example <alice@a.example>"},
        {"From: ceo @ a.example; <alice@a.example>"},
        {"From: \"ceo＠a.example <alice@a.example>"},
        {"From: x; =?utf-8?b?Yw==?= =?utf-8?b?ZW9AYS5leGFtcGxl?= <alice@a.example>"},
        {"From: x; <alice@a.example> (ceo@a.example)"},
        {"From: x; <alice@a.example> y"},
        {"From: x; <alice@a.example>\nFrom: ceo@a.example"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(SmimeEntity) entity = entity_of(cases[i][0]);
        g_autofree char *signer = smime_from_signer(entity);

        g_assert_cmpstr(signer, ==, cases[i][1]);
        g_assert_null(smime_from_author(entity));
    }
}

static void test_list_has_the_addresses_behind_broken_names_and_none_from_inside_them(void)
{
    static const char *const cases[][2] = {
        {"To: A [x] <a@x>; B\\b: c, d <b@x>", "a@x b@x"},
        {"To: A (x <a@x>, B (bcc@x, <bcc@x>) <b@x>", "a@x b@x"},
        {"To: A 5\" <a@x>, <Sales> I <3 you <b@x>", "a@x b@x"},
        {"To: <@hop,@[IPv6:::1]:a@x>, b @ x . y, c@[IPv6:::1]", "a@x b@x.y c@[ipv6:::1]"},
        {"To: \"a b\"@x, <b@x", "a b@x b@x"},
        {"To: bcc@x <a@x>, \"bcc@x, <bcc@x>\" <b@x> bcc@x", "a@x b@x"},
        {"To: bcc@x: a@x;", "a@x"},
        {"To: a@x (and, <bcc@x>", "a@x"},
        {"To: =?utf-8?q?A,bcc@x,B?= <a@x>", "a@x"},
        {"To: <a@x> for <bcc@x>, ask bcc@x, \"bcc@x\", anna", ""},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(SmimeEntity) entity = entity_of(cases[i][0]);
        g_auto(GStrv) to = smime_addresses_of(entity, "To");
        g_autofree char *joined = g_strjoinv(" ", to);

        g_assert_cmpstr(joined, ==, cases[i][1]);
    }
}

static void test_field_past_the_limit_names_nobody(void)
{
    g_autoptr(SmimeEntity) entity = smime_entity_new();
    g_autofree char *blanks = g_strnfill(600 << 10, ' ');

    for (const char *name = "ab"; *name; name++) {
        g_autofree char *value = g_strdup_printf("%s%c@x", blanks, *name);

        smime_entity_add(entity, "To", value);
    }
    g_auto(GStrv) to = smime_addresses_of(entity, "To");
    g_assert_cmpstrv(to, ((const char *[]){"a@x", NULL}));
}

static void test_addresses_come_from_all_fields_and_groups(void)
{
    static const char *const expected[] = {"a@x.example", "b@x.example", "c@x.example", "d@x.example", NULL};
    g_autoptr(SmimeEntity) entity =
        entity_of("To: \"A, A\" <A@x.example>, team: b@x.example,\n c@x.example;\n"
                  "Cc: nobody:;\nto: d@x.example\nTo:\n");
    g_auto(GStrv) to = smime_addresses_of(entity, "To");
    g_auto(GStrv) cc = smime_addresses_of(entity, "Cc");

    g_assert_cmpstrv(to, expected);
    g_assert_null(cc[0]);
}

static void test_comment_without_an_end_loses_no_address_and_no_memory(void)
{
    static const char *const fields[] = {"To: a@x.example (\n", "To: a@x.example ((b)\\)\\\n",
                                         "To: team: a@x.example(\n", "To: \"sad :(\" <a@x.example>\n"};

    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++) {
        g_autoptr(SmimeEntity) entity = entity_of(fields[i]);
        g_auto(GStrv) to = smime_addresses_of(entity, "To");

        g_assert_cmpuint(g_strv_length(to), ==, 1);
        g_assert_cmpstr(to[0], ==, "a@x.example");
    }
}

static void test_endlessly_nested_groups_name_nobody(void)
{
    g_autoptr(GString) text = g_string_new("To: ");

    for (int i = 0; i < 200000; i++)
        g_string_append(text, "g:");
    g_autoptr(SmimeEntity) entity = entity_of(text->str);
    g_auto(GStrv) to = smime_addresses_of(entity, "To");
    g_assert_null(to[0]);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    smime_init();
    ADD_TEST(ordinary_from_fields_name_their_author);
    ADD_TEST(doubtful_from_fields_name_no_author);
    ADD_TEST(broken_name_is_signed_for_unless_it_holds_an_address);
    ADD_TEST(list_has_the_addresses_behind_broken_names_and_none_from_inside_them);
    ADD_TEST(field_past_the_limit_names_nobody);
    ADD_TEST(addresses_come_from_all_fields_and_groups);
    ADD_TEST(comment_without_an_end_loses_no_address_and_no_memory);
    ADD_TEST(endlessly_nested_groups_name_nobody);
    return g_test_run();
}
