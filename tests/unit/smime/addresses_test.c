#include "tests/unit/smime/support.h"

static void assert_author(const char *from, const char *expected)
{
    g_autofree char *text = g_strconcat("From: ", from, "\n\n", NULL);
    g_autoptr(SmimeEntity) entity = entity_of(text);
    g_autofree char *author = smime_entity_author(entity);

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
    g_assert_null(smime_entity_author(empty));
}

static void test_addresses_come_from_all_fields_and_groups(void)
{
    static const char *const expected[] = {"a@x.example", "b@x.example", "c@x.example", "d@x.example", NULL};
    g_autoptr(SmimeEntity) entity =
        entity_of("To: \"A, A\" <A@x.example>, team: b@x.example,\n c@x.example;\n"
                  "Cc: nobody:;\nto: d@x.example\nTo:\n");
    g_auto(GStrv) to = smime_entity_addresses(entity, "To");
    g_auto(GStrv) cc = smime_entity_addresses(entity, "Cc");

    g_assert_cmpstrv(to, expected);
    g_assert_null(cc[0]);
}

static void test_comment_without_an_end_loses_no_address_and_no_memory(void)
{
    static const char *const fields[] = {"To: a@x.example (\n", "To: a@x.example ((b)\\)\\\n",
                                         "To: team: a@x.example(\n", "To: \"sad :(\" <a@x.example>\n"};

    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++) {
        g_autoptr(SmimeEntity) entity = entity_of(fields[i]);
        g_auto(GStrv) to = smime_entity_addresses(entity, "To");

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
    g_auto(GStrv) to = smime_entity_addresses(entity, "To");
    g_assert_null(to[0]);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    smime_init();
    ADD_TEST(ordinary_from_fields_name_their_author);
    ADD_TEST(doubtful_from_fields_name_no_author);
    ADD_TEST(addresses_come_from_all_fields_and_groups);
    ADD_TEST(comment_without_an_end_loses_no_address_and_no_memory);
    ADD_TEST(endlessly_nested_groups_name_nobody);
    return g_test_run();
}
