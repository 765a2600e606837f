/* The addresses here are only text. Nothing connects to them. */
#include "pki/trust/public_address.h"
#include "tests/unit/pki/fixture.h"

static void assert_all(const char *list, bool is_public)
{
    g_auto(GStrv) addresses = g_strsplit(list, " ", -1);

    for (char **address = addresses; *address; address++)
        if (pki_address_is_public(*address) != is_public)
            g_error("%s counts as %s", *address, is_public ? "not public" : "public");
}

static void test_both_ends_of_each_special_ipv4_range_are_refused(void)
{
    assert_all("0.0.0.0 0.255.255.255 10.0.0.0 10.255.255.255 100.64.0.0 100.127.255.255 127.0.0.0 "
               "127.255.255.255 168.63.129.16 169.254.0.0 169.254.169.254 169.254.255.255 172.16.0.0 "
               "172.31.255.255 192.0.0.0 192.0.0.255 192.0.2.0 192.0.2.255 192.88.99.0 192.88.99.255 "
               "192.168.0.0 192.168.255.255 198.18.0.0 198.19.255.255 198.51.100.0 198.51.100.255 "
               "203.0.113.0 203.0.113.255 224.0.0.0 239.255.255.255 240.0.0.0 255.255.255.255",
               false);
}

static void test_the_neighbours_of_the_special_ranges_are_public(void)
{
    assert_all("1.0.0.0 9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 126.255.255.255 128.0.0.0 "
               "168.63.129.17 169.253.255.255 169.255.0.0 172.15.255.255 172.32.0.0 192.0.1.0 192.0.3.0 "
               "192.167.255.255 192.169.0.0 198.17.255.255 198.20.0.0 223.255.255.255 "
               "2001:200::1 2001:db7::1 2001:db9::1 2003::1 2a00::5efe 3fff:1000::1",
               true);
}

static void test_local_and_special_ipv6_addresses_are_refused(void)
{
    assert_all(":: ::1 100::1 1fff::1 4000::1 fc00::1 fd00:ec2::254 fe80::1 fe80::1%eth0 fec0::1 ff02::1 "
               "2001:1ff::1 2001:db8::1 3fff:fff::1",
               false);
}

static void test_ipv6_addresses_that_stand_for_ipv4_ones_are_refused(void)
{
    assert_all(
        "::ffff:127.0.0.1 ::ffff:7f00:1 ::ffff:11.0.0.1 ::10.0.0.1 ::ffff:0:10.0.0.1 64:ff9b::10.0.0.1 "
        "64:ff9b:1::a00:1 2002:a00:1:: 2001:0:a00:1:: 2a00::5efe:10.0.0.1 2a00::200:5efe:10.0.0.1",
        false);
}

static void test_other_spellings_and_names_are_not_public(void)
{
    assert_all("2130706433 0x7f.1 0177.0.0.1 127.1 011.0.0.1 [2003::1] localhost ca.example", false);
    g_assert_false(pki_address_is_public(""));
}

static void test_a_web_server_needs_a_public_address_and_a_web_port(void)
{
    g_assert_true(pki_address_is_public_web("11.0.0.1", 80));
    g_assert_true(pki_address_is_public_web("2003::1", 443));
    g_assert_false(pki_address_is_public_web("11.0.0.1", 25));
    g_assert_false(pki_address_is_public_web("11.0.0.1", 8080));
    g_assert_false(pki_address_is_public_web("10.0.0.1", 80));
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(test_both_ends_of_each_special_ipv4_range_are_refused),
        TEST(test_the_neighbours_of_the_special_ranges_are_public),
        TEST(test_local_and_special_ipv6_addresses_are_refused),
        TEST(test_ipv6_addresses_that_stand_for_ipv4_ones_are_refused),
        TEST(test_other_spellings_and_names_are_not_public),
        TEST(test_a_web_server_needs_a_public_address_and_a_web_port),
        {NULL},
    };

    return run_tests(argc, argv, tests);
}
