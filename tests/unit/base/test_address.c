#include "base/address.h"
#include "tests/unit/base/support.h"

static void assert_becomes(char *(*function)(const char *), const char *input, const char *expected)
{
    g_autofree char *actual = function(input);

    g_assert_cmpstr(actual, ==, expected);
}

static void test_stripping_removes_only_brackets_and_route(void)
{
    assert_becomes(address_strip, " <Bob@B.example> ", "Bob@B.example");
    assert_becomes(address_strip, "<@hop,@[IPv6:::1]:bob@b.example>", "bob@b.example");
    assert_becomes(address_strip, "<\"a:b\"@b.example>", "\"a:b\"@b.example");
    assert_becomes(address_strip, "<>", "");
    assert_becomes(address_strip, "<", "<");
}

static void test_spellings_of_one_mailbox_become_equal(void)
{
    assert_becomes(address_normalize, "<\"B\\ob\"@B.Example.>", "bob@b.example");
    assert_becomes(address_normalize, "Иван@ПРИМЕР.рф", "иван@xn--e1afmkfd.xn--p1ai");
    assert_becomes(address_normalize, "e\u0301@b\u3002example", "\u00e9@b.example");
    assert_becomes(address_normalize, "a@ΟΔΟΣ.example", "a@xn--pxavbq.example");
    assert_becomes(address_normalize, "Postmaster", "postmaster");
}

static void test_different_mailboxes_stay_apart(void)
{
    assert_becomes(address_normalize, "bob+tag@b.example", "bob+tag@b.example");
    assert_becomes(address_normalize, "bob@faß.example", "bob@xn--fa-hia.example");
    assert_becomes(address_normalize, "B\xff@b.example", "b\xff@b.example");
}

static void test_patterns_keep_their_stars(void)
{
    assert_becomes(address_normalize, "*@*.Пример.рф", "*@*.xn--e1afmkfd.xn--p1ai");
    g_assert_true(address_is_glob("bo?@b.example"));
    g_assert_false(address_is_glob("bob@b.example"));
}

static void test_domain_follows_the_last_at_sign(void)
{
    g_assert_cmpstr(address_domain("\"a@b\"@c.example"), ==, "c.example");
    g_assert_cmpstr(address_domain("postmaster"), ==, "");
}

static void test_address_that_an_mta_might_read_differently_is_not_plain(void)
{
    static const char *const plain[] = {"<bob@b.example>",
                                        "bob@b.example.",
                                        "postmaster",
                                        "<\"bob (x), y\"@b.example>",
                                        "<b\\(ob@b.example>",
                                        "<@x.example,@[IPv6:::1]:bob@b.example>",
                                        "<bob@[IPv6:::1]>",
                                        "<боб@пример.рф>",
                                        "<михаил@хор.РФ>",
                                        "<voilà@b.example>",
                                        "<b..ob.@b.example>",
                                        "<bob%b.example@a.example>",
                                        "<SRS0=x/y=b.example=o'b+1@a.example>",
                                        NULL};
    static const char *const others[] = {"<bob(x)@b.example>",
                                         "<bob@b.example>x",
                                         "<<bob@b.example>>",
                                         "<bob@b.example",
                                         "bob@b.example>",
                                         "<bob @b.example>",
                                         "<bob@b.example..>",
                                         "<g:bob@b.example;>",
                                         "<@x,bob@b.example:erin@e.example>",
                                         "<@x:@y:bob@b.example>",
                                         "<\"bob@b.example>",
                                         "<bob@\"b.example(x)\">",
                                         "<\"bob(x)@b.example\"@a.example>",
                                         "<bob%b.example..@a.example>",
                                         NULL};

    for (const char *const *address = plain; *address; address++)
        g_assert_cmpstr(address_is_plain(*address) ? *address : NULL, ==, *address);
    for (const char *const *address = others; *address; address++)
        g_assert_cmpstr(address_is_plain(*address) ? *address : NULL, ==, NULL);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(stripping_removes_only_brackets_and_route);
    ADD_TEST(spellings_of_one_mailbox_become_equal);
    ADD_TEST(different_mailboxes_stay_apart);
    ADD_TEST(patterns_keep_their_stars);
    ADD_TEST(domain_follows_the_last_at_sign);
    ADD_TEST(address_that_an_mta_might_read_differently_is_not_plain);
    return g_test_run();
}
