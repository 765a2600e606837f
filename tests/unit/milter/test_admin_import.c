/* Where an import puts each key and certificate, and what it refuses. */
#include "milter/admin/import/import.h"
#include "tests/unit/milter/fixture.h"

#include <string.h>

static void make_files(void)
{
    shell("ca root root; ca middle root; user alice middle; user bob middle; cert nameless root; key spare");
    shell("rm bob.key");
}

/* Imports one file that holds all `files`, which are names with spaces between them. */
static const AdminImportFile *import_joined(const MilterGateway *gateway, const char *files,
                                            AdminImportRequest request, AdminImport *import)
{
    shell("cat %s > joined", files);
    request.paths = LIST("joined");
    assert_passes(admin_import(gateway, &request, import, &error));
    g_assert_cmpuint(import->files->len, ==, 1);
    return import->files->pdata[0];
}

static const AdminImported *assert_item(const AdminImportFile *file, unsigned index, AdminRole role,
                                        AdminImportOutcome outcome)
{
    g_assert_cmpuint(index, <, file->items->len);

    const AdminImported *item = &g_array_index(file->items, AdminImported, index);
    g_assert_cmpint(item->role, ==, role);
    g_assert_cmpint(item->outcome, ==, outcome);
    return item;
}

static void identity_and_root_are_written_to_their_folders(void)
{
    g_auto(AdminImport) import = {0};

    make_files();
    g_autoptr(MilterGateway) gateway = gateway_with("");
    const AdminImportFile *file = import_joined(gateway, "alice.key spare.key alice.pem root.pem",
                                                (AdminImportRequest){.trust_roots = true}, &import);

    g_assert_no_error(file->error);
    g_assert_cmpuint(file->keys_left_out, ==, 1);

    const char *identity = assert_item(file, 0, ADMIN_IDENTITY, ADMIN_IMPORT_WRITTEN)->path;
    const char *root = assert_item(file, 1, ADMIN_ROOT, ADMIN_IMPORT_WRITTEN)->path;
    shell("test '%s' -ef ours/*; test '%s' -ef roots/*; test $(stat -c %%a ours/*) = 600; grep -q PRIVATE "
          "ours/*",
          identity, root);
    g_assert_cmpint(X509_cmp(cert_in(identity), cert_in("alice.pem")), ==, 0);
}

static void peer_is_stored_and_its_root_is_not_trusted_unasked(void)
{
    g_auto(AdminImport) import = {0};

    make_files();
    g_autoptr(MilterGateway) gateway = gateway_with("");
    const AdminImportFile *file =
        import_joined(gateway, "bob.pem middle.pem root.pem", (AdminImportRequest){0}, &import);

    g_assert_no_error(file->error);
    assert_item(file, 0, ADMIN_ROOT, ADMIN_IMPORT_LEFT_OUT);
    g_assert_nonnull(strstr(assert_item(file, 1, ADMIN_PEER, ADMIN_IMPORT_STORED)->unusable, "trust"));
    assert_item(file, 2, ADMIN_INTERMEDIATE, ADMIN_IMPORT_STORED);
    shell("test -z \"$(find ours roots -type f)\"");

    g_autoptr(GPtrArray) stored = pki_store_find(gateway->store, "bob@a.example", NULL);
    g_assert_cmpuint(stored->len, ==, 1);
}

static void given_address_replaces_that_of_the_certificate(void)
{
    g_auto(AdminImport) import = {0};

    make_files();
    g_autoptr(MilterGateway) gateway = gateway_with("");
    const AdminImportFile *file = import_joined(
        gateway, "bob.pem", (AdminImportRequest){.addresses = LIST("Robert@B.example")}, &import);

    g_assert_no_error(file->error);
    g_assert_cmpuint(file->items->len, ==, 1);
    g_assert_cmpstr(assert_item(file, 0, ADMIN_PEER, ADMIN_IMPORT_STORED)->address, ==, "robert@b.example");
}

static void refused_request_has_a_reason_and_writes_nothing(void)
{
    const struct {
        const char *files;
        AdminImportRefusal refusal;
        const char *text;
        bool trust_roots;
        char **addresses;
    } cases[] = {
        {"alice.key alice.pem nameless.pem", ADMIN_IMPORT_NEEDS_ADDRESS, "no address"},
        {"bob.pem", ADMIN_IMPORT_NEEDS_ADDRESS, "no address", false, LIST("*@b.example")},
        {"alice.key bob.pem", ADMIN_IMPORT_NEEDS_CERTIFICATE, "without its certificate"},
        {"root.pem", ADMIN_IMPORT_NEEDS_TRUST, "self-signed"},
        {"bob.pem middle.pem", ADMIN_IMPORT_NO_ROOT, "no root", true},
        {"alice.key alice.pem", ADMIN_IMPORT_KEY_WITH_ADDRESS, "correspondent", false, LIST("x@a.example")},
    };

    make_files();
    g_autoptr(MilterGateway) gateway = gateway_with("");
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_auto(AdminImport) import = {0};
        AdminImportRequest request = {.addresses = cases[i].addresses, .trust_roots = cases[i].trust_roots};
        const AdminImportFile *file = import_joined(gateway, cases[i].files, request, &import);

        g_assert_error(file->error, ERROR_DOMAIN, ERROR_USAGE);
        g_assert_nonnull(strstr(file->error->message, cases[i].text));
        g_assert_cmpint(file->refusal, ==, cases[i].refusal);
        g_assert_cmpuint(file->items->len, ==, 0);
    }
    shell("test -z \"$(find ours roots -type f)\"; test ! -e state/" PKI_STORE_FILE);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(identity_and_root_are_written_to_their_folders),
        TEST(peer_is_stored_and_its_root_is_not_trusted_unasked),
        TEST(given_address_replaces_that_of_the_certificate),
        TEST(refused_request_has_a_reason_and_writes_nothing),
        {0},
    };

    smime_init();
    return run_tests(argc, argv, tests);
}
