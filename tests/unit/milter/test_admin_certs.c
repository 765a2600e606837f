/* Listing, exporting, removing and copying a gateway's certificates. */
#include "milter/admin/certs.h"
#include "milter/admin/store_copy.h"
#include "tests/unit/milter/fixture.h"

#include <string.h>

static MilterGateway *make_gateway(void)
{
    g_autoptr(GPtrArray) stored = pki_stored_array_new();

    shell("mkdir ours theirs roots; ca root root; ca middle root; user alice root; user bob root; user carol "
          "root -days 5\n"
          "mv alice.* ours; cp bob.pem theirs; cp root.pem roots");
    MilterGateway *gateway = gateway_with("");
    pki_stored_add(stored, "", PKI_IMPORTED, cert_in("middle.pem"), NULL);
    pki_stored_add(stored, "bob@a.example", PKI_IMPORTED, cert_in("bob.pem"), NULL);
    pki_stored_add(stored, "carol@a.example", PKI_IMPORTED, cert_in("carol.pem"), NULL);
    assert_passes(pki_store_import(gateway->store, stored, &error));
    return gateway;
}

static void describe(const AdminCert *item, void *text)
{
    g_string_append_printf(text, "%s/%s/%s ", admin_role_name(item->role), admin_origin_name(item->origin),
                           *item->addresses ? *item->addresses : "-");
}

static AdminCertQuery query_for(const char *selector)
{
    AdminCertQuery query = {0};

    assert_passes(admin_cert_query_select(&query, selector, &error));
    return query;
}

static void assert_listed(const MilterGateway *gateway, const AdminCertQuery *query, const char *expected)
{
    g_autoptr(GString) text = g_string_new(NULL);

    assert_passes(admin_certs_list(gateway, query, describe, text, &error));
    g_assert_cmpstr(g_strchomp(text->str), ==, expected);
}

static void list_is_narrowed_by_address_fingerprint_or_expiry(void)
{
    g_autoptr(MilterGateway) gateway = make_gateway();
    g_autofree char *digits = pki_cert_fingerprint(cert_in("root.pem"));
    g_autofree char *typed = g_strdup_printf("%.4s:%.4s", digits, digits + 4),
                    *lower = g_ascii_strdown(typed, -1);
    g_auto(AdminCertQuery) bob = query_for("Bob@A.example"), root = query_for(lower);

    assert_listed(gateway, &(AdminCertQuery){0},
                  "identity/file/alice@a.example peer/file/bob@a.example peer/imported/bob@a.example "
                  "peer/imported/carol@a.example intermediate/imported/- root/file/-");
    assert_listed(gateway, &bob, "peer/file/bob@a.example peer/imported/bob@a.example");
    assert_listed(gateway, &root, "root/file/-");
    assert_listed(gateway, &(AdminCertQuery){.expires_before = now() + 10 * DAY},
                  "peer/imported/carol@a.example");
}

static void selector_must_be_an_address_or_enough_digits(void)
{
    for (char **selector = LIST("", "bob", "1234567", "12345678x"); *selector; selector++) {
        g_auto(AdminCertQuery) query = {0};

        assert_refused(admin_cert_query_select(&query, *selector, &error), ERROR_USAGE, "neither an address");
    }
}

static void export_has_each_certificate_once_and_fails_for_none(void)
{
    g_autoptr(MilterGateway) gateway = make_gateway();
    g_auto(AdminCertQuery) bob = query_for("bob@a.example"), nobody = query_for("nobody@a.example");
    g_autoptr(GPtrArray) certs = admin_certs_export(gateway, &bob, NULL);

    g_assert_cmpuint(certs->len, ==, 1);
    g_assert_cmpint(X509_cmp(certs->pdata[0], cert_in("bob.pem")), ==, 0);
    assert_listed(gateway, &nobody, "");
    assert_refused(admin_certs_export(gateway, &nobody, &error), ERROR_NO_KEY, "nobody@a.example");
}

static void removal_empties_the_store_and_names_the_files_that_stay(void)
{
    g_autoptr(MilterGateway) gateway = make_gateway();
    g_auto(AdminCertQuery) bob = query_for("bob@a.example");
    g_auto(AdminRemoval) first = {0}, second = {0};

    assert_passes(admin_certs_remove(gateway, &bob, &first, &error));
    g_assert_cmpuint(first.removed, ==, 1);
    assert_listed(gateway, &bob, "peer/file/bob@a.example");
    assert_refused(admin_certs_remove(gateway, &bob, &second, &error), ERROR_NO_KEY, "no certificate");
    g_assert_cmpuint(second.kept_files->len, ==, 1);
    g_assert_true(g_str_has_suffix(second.kept_files->pdata[0], "theirs/bob.pem"));
}

static void removal_needs_an_address_or_fingerprint_alone(void)
{
    g_autoptr(MilterGateway) gateway = make_gateway();
    g_auto(AdminCertQuery) all = {0}, expired = query_for("carol@a.example");
    g_auto(AdminRemoval) first = {0}, second = {0};

    expired.expires_before = now();
    assert_refused(admin_certs_remove(gateway, &all, &first, &error), ERROR_USAGE,
                   "only an address or a fingerprint");
    assert_refused(admin_certs_remove(gateway, &expired, &second, &error), ERROR_USAGE,
                   "only an address or a fingerprint");
}

static void store_is_copied_in_the_given_direction(void)
{
    g_autoptr(MilterGateway) gateway = make_gateway();
    g_auto(AdminStoreCopy) out = {0}, back = {0};

    shell("mkdir other");
    assert_passes(admin_store_copy("policy", ADMIN_COPY_TO_OTHER, "other", &out, &error));
    g_assert_cmpuint(out.counts.imported, ==, 3);
    g_assert_cmpstr(out.from, ==, pki_store_name(gateway->store));
    assert_passes(admin_store_copy("policy", ADMIN_COPY_FROM_OTHER, "other/" PKI_STORE_FILE, &back, &error));
    g_assert_cmpstr(back.from, ==, out.to);
}

static void store_is_not_copied_from_itself_or_from_nothing(void)
{
    static const char *const cases[][2] = {
        {"policy", "same store"},
        {"empty", "no store to copy"},
        {"missing", "state folder or a policy file"},
        {"postgresql://localhost/db", "policy file"},
    };
    g_autoptr(MilterGateway) gateway = make_gateway();

    shell("mkdir empty");
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_auto(AdminStoreCopy) copy = {0};
        g_autoptr(GError) error = NULL;

        g_assert_false(admin_store_copy("policy", ADMIN_COPY_FROM_OTHER, cases[i][0], &copy, &error));
        g_assert_nonnull(strstr(error->message, cases[i][1]));
    }
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(list_is_narrowed_by_address_fingerprint_or_expiry),
        TEST(selector_must_be_an_address_or_enough_digits),
        TEST(export_has_each_certificate_once_and_fails_for_none),
        TEST(removal_empties_the_store_and_names_the_files_that_stay),
        TEST(removal_needs_an_address_or_fingerprint_alone),
        TEST(store_is_copied_in_the_given_direction),
        TEST(store_is_not_copied_from_itself_or_from_nothing),
        {0},
    };

    smime_init();
    return run_tests(argc, argv, tests);
}
