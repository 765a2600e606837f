#include "pki/cert/key.h"
#include "pki/keyring/keyring.h"
#include "tests/unit/pki/fixture.h"

#include <string.h>
#include <sys/stat.h>

static PkiIdentitySource *identities; /* of the keyring that was loaded last */

/* From the folders id, peers and trust, and a binding that may be NULL. */
static PkiKeyring *load(const PkiBinding *binding, GError **error)
{
    g_autoptr(PkiKeyring) keyring = pki_keyring_new();

    shell("mkdir -p id peers trust");
    if ((binding && !pki_keyring_add_binding(keyring, binding, error))
        || !pki_keyring_add_folder(keyring, PKI_IDENTITIES, "id", error)
        || !pki_keyring_add_folder(keyring, PKI_PEERS, "peers", error)
        || !pki_keyring_add_folder(keyring, PKI_TRUST, "trust", error))
        return NULL;
    pki_identity_source_free(identities);
    identities = pki_keyring_seal(keyring);
    return g_steal_pointer(&keyring);
}

static PkiKeyring *must_load(const PkiBinding *binding)
{
    PkiKeyring *keyring;

    assert_passes((keyring = load(binding, &error)) != NULL);
    return keyring;
}

static GPtrArray *find(const PkiKeyring *keyring, PkiRole role, const char *address)
{
    return role == PKI_IDENTITIES ? pki_identity_source_find(identities, address, NULL)
                                  : pki_address_index_find(pki_keyring_peers(keyring), address);
}

static GStrv paths_for(const PkiKeyring *keyring, PkiRole role, const char *address)
{
    g_autoptr(GPtrArray) found = find(keyring, role, address);
    GStrv paths = g_new0(char *, found->len + 1);

    for (unsigned i = 0; i < found->len; i++)
        paths[i] = g_strdup(((PkiEntry *)found->pdata[i])->path);
    return paths;
}

static const PkiEntry *only(const PkiKeyring *keyring, PkiRole role, const char *address)
{
    g_autoptr(GPtrArray) found = find(keyring, role, address);

    g_assert_cmpuint(found->len, ==, 1);
    return found->pdata[0];
}

static void assert_warnings(const PkiKeyring *keyring, char **starts)
{
    const GPtrArray *warnings = pki_keyring_warnings(keyring);

    g_assert_cmpuint(warnings->len, ==, g_strv_length(starts));
    for (unsigned i = 0; i < warnings->len; i++) {
        g_autofree char *text = finding_text(warnings->pdata[i]);

        if (!g_str_has_prefix(text, starts[i]))
            g_assert_cmpstr(text, ==, starts[i]);
    }
}

static void test_keys_pair_with_certificates_whatever_their_names(void)
{
    shell("mkdir -p id/sub; key r -algorithm RSA -pkeyopt bits:1024; key e -algorithm ED25519\n"
          "for u in r e c; do user $u $u; done; cat r.pem e.pem > id/1; cp c.pem id/2; cp c.pem id/3\n"
          "cp r.key id/sub/4; cp e.key id/5; openssl ec -in c.key -conv_form compressed -out id/6; ln -s .. "
          "id/sub/loop");
    g_autoptr(PkiKeyring) keyring = must_load(NULL);

    g_assert_true(pki_key_equal(pki_private_key_public(only(keyring, PKI_IDENTITIES, "r@a.example")->key),
                                key_in("r.key")));
    g_assert_true(pki_key_equal(pki_private_key_public(only(keyring, PKI_IDENTITIES, "e@a.example")->key),
                                key_in("e.key")));
    g_assert_true(pki_key_equal(pki_private_key_public(only(keyring, PKI_IDENTITIES, "c@a.example")->key),
                                key_in("c.key")));
    g_assert_cmpuint(pki_keyring_warnings(keyring)->len, ==, 0);
    assert_refused(pki_keyring_check(keyring, only(keyring, PKI_IDENTITIES, "r@a.example"), NULL,
                                     PKI_USE_SIGN, now(), &error),
                   ERROR_WEAK, "1024");
}

static void test_what_is_of_no_use_gives_a_warning(void)
{
    shell("mkdir id peers; user a a; user b b; cert c c -addext basicConstraints=CA:FALSE\n"
          "cp a.pem b.key id; cp c.pem c.key peers; echo notes > id/README; echo x > id/.x.pem; mkfifo "
          "id/pipe");
    g_autoptr(PkiKeyring) keyring = must_load(NULL);

    assert_warnings(keyring,
                    LIST("id/README: holds no", "id/pipe: is not a regular", "peers/c.key: a private key",
                         "id/a.pem: the certificate of a@a.example has no private key",
                         "id/b.key: no certificate", "peers/c.pem: the certificate of c names no address"));
    g_autoptr(GPtrArray) all = pki_identity_source_list(identities, NULL);
    g_assert_cmpuint(all->len, ==, 0);
}

static void test_a_damaged_or_locked_file_stops_the_loading(void)
{
    g_autoptr(PkiKeyring) keyring = pki_keyring_new();

    assert_refused(pki_keyring_add_folder(keyring, PKI_PEERS, "peers", &error), ERROR_SYSTEM,
                   "peers: cannot");
    shell("mkdir peers; user a a; head -4 a.pem > peers/a");
    assert_refused(load(NULL, &error), ERROR_MALFORMED, "peers/a: ");
    shell("rm peers/a; : > peers/a.CRT");
    assert_refused(load(NULL, &error), ERROR_MALFORMED, "peers/a.CRT: ");
    shell("rm peers/*; ln -s gone peers/a");
    assert_refused(load(NULL, &error), ERROR_SYSTEM, "peers/a: ");
    shell("rm peers/*; openssl pkcs8 -topk8 -in a.key -passout pass:word -out id/a");
    assert_refused(load(NULL, &error), ERROR_NO_KEY, "[identity NAME]");
}

static void test_a_peer_needs_a_chain_unless_pinned(void)
{
    shell("mkdir peers trust; ca root root; ca mid root; ca rogue rogue; user a mid; user b rogue; user c "
          "rogue\n"
          "cp root.pem trust; cp mid.pem rogue.pem a.pem b.pem c.pem peers");
    g_autoptr(PkiKeyring) keyring = must_load(&(PkiBinding){PKI_PEERS, LIST("peers/c.pem"), .pinned = true});
    const PkiEntry *pinned = only(keyring, PKI_PEERS, "c@a.example");

    g_assert_cmpuint(pki_address_index_all(pki_keyring_peers(keyring))->len, ==, 3);
    g_assert_cmpuint(pki_keyring_anchors(keyring)->len, ==, 1);
    assert_passes(pki_keyring_check(keyring, only(keyring, PKI_PEERS, "a@a.example"), NULL, PKI_USE_ENCRYPT,
                                    now(), &error));
    assert_refused(pki_keyring_check(keyring, only(keyring, PKI_PEERS, "b@a.example"), NULL, PKI_USE_ENCRYPT,
                                     now(), &error),
                   ERROR_UNTRUSTED, "not trusted");
    assert_passes(pki_keyring_check(keyring, pinned, NULL, PKI_USE_ENCRYPT, now(), &error));
    assert_refused(pki_keyring_check(keyring, pinned, NULL, PKI_USE_ENCRYPT, now() + 31 * DAY, &error),
                   ERROR_UNTRUSTED, "expired");
}

static void test_own_certificates_come_newest_first_and_before_the_domain(void)
{
    shell("mkdir peers; user a a -out peers/1; sleep 1.1; user a a -out peers/2; user domain domain\n"
          "cert star star -addext 'subjectAltName=email:*@b.example' -out peers/star");
    g_autoptr(PkiKeyring) keyring =
        must_load(&(PkiBinding){PKI_PEERS, LIST("domain.pem"), LIST("*@A.example")});

    assert_list(paths_for(keyring, PKI_PEERS, "a@a.example"), "peers/2 peers/1 domain.pem");
    assert_list(paths_for(keyring, PKI_PEERS, "z@a.example"), "domain.pem");
    assert_list(paths_for(keyring, PKI_PEERS, "z@b.example"), "");
    assert_list(paths_for(keyring, PKI_IDENTITIES, "a@a.example"), "");
}

static void test_a_binding_opens_a_locked_key_inside_the_folder(void)
{
    shell("mkdir id; ca root root; user a root; cat a.pem root.pem > id/a.pem; echo word > id/password\n"
          "openssl pkcs8 -topk8 -in a.key -passout pass:word -out id/a.key");
    g_autoptr(PkiKeyring) keyring = must_load(&(PkiBinding){PKI_IDENTITIES, LIST("./id/a.key", "./id/a.pem"),
                                                            LIST("Z@a.example"), LIST("zed"), "id/password"});

    g_assert_cmpstr(only(keyring, PKI_IDENTITIES, "z@a.example")->logins[0], ==, "zed");
    assert_list(paths_for(keyring, PKI_IDENTITIES, "a@a.example"), "");
    g_assert_cmpuint(pki_keyring_warnings(keyring)->len, ==, 0);
}

static void test_a_binding_does_not_bind_the_chain(void)
{
    shell("mkdir trust; ca root root; ca mid root; cert a mid -addext basicConstraints=CA:FALSE; cp root.pem "
          "trust");
    g_autoptr(PkiKeyring) keyring =
        must_load(&(PkiBinding){PKI_PEERS, LIST("trust/root.pem", "mid.pem", "a.pem"), LIST("z@a.example")});

    assert_passes(pki_keyring_check(keyring, only(keyring, PKI_PEERS, "z@a.example"), NULL, PKI_USE_ENCRYPT,
                                    now(), &error));
}

static void test_a_binding_that_gives_nothing_is_refused(void)
{
    shell("ca root root; user a root; cert b root -addext basicConstraints=CA:FALSE");
    assert_refused(load(&(PkiBinding){PKI_IDENTITIES, LIST("b.key", "a.pem")}, &error), ERROR_NO_KEY,
                   "not match");
    assert_refused(load(&(PkiBinding){PKI_IDENTITIES, LIST("a.pem")}, &error), ERROR_NO_KEY,
                   "no private key");
    assert_refused(load(&(PkiBinding){PKI_IDENTITIES, LIST("a.key")}, &error), ERROR_NO_KEY,
                   "no certificate");
    assert_refused(load(&(PkiBinding){PKI_PEERS, LIST("root.pem")}, &error), ERROR_NO_KEY,
                   "only certificates of CAs");
    assert_refused(load(&(PkiBinding){PKI_PEERS, LIST("b.pem")}, &error), ERROR_USAGE, "names no address");
    assert_refused(load(&(PkiBinding){PKI_PEERS}, &error), ERROR_USAGE, "names no file");
}

static void test_an_identity_outlives_its_source_and_the_keyring(void)
{
    shell("mkdir id; user a a; cp a.pem a.key id");
    pki_keyring_free(must_load(NULL));
    g_autoptr(GPtrArray) found = pki_identity_source_find(identities, "a@a.example", NULL);
    g_autoptr(PkiEntry) entry = pki_entry_ref(found->pdata[0]);
    g_autoptr(Blob) message = blob_new_copy("text", 4);

    g_clear_pointer(&found, g_ptr_array_unref);
    g_clear_pointer(&identities, pki_identity_source_free);
    g_assert_cmpstr(entry->addresses[0], ==, "a@a.example");
    g_assert_cmpint(X509_cmp(entry->cert, cert_in("a.pem")), ==, 0);

    g_autoptr(GBytes) signature =
        pki_private_key_sign(entry->key, &(PkiSignRequest){message, "SHA256"}, NULL);
    g_assert_true(g_file_set_contents("signature", g_bytes_get_data(signature, NULL),
                                      g_bytes_get_size(signature), NULL));
    shell("printf text | openssl dgst -sha256 -prverify a.key -signature signature");
}

int main(int argc, char **argv)
{
    umask(077); /* a secret that others can read gives a warning */
    static const Test tests[] = {
        TEST(test_keys_pair_with_certificates_whatever_their_names),
        TEST(test_what_is_of_no_use_gives_a_warning),
        TEST(test_a_damaged_or_locked_file_stops_the_loading),
        TEST(test_a_peer_needs_a_chain_unless_pinned),
        TEST(test_own_certificates_come_newest_first_and_before_the_domain),
        TEST(test_a_binding_opens_a_locked_key_inside_the_folder),
        TEST(test_a_binding_does_not_bind_the_chain),
        TEST(test_a_binding_that_gives_nothing_is_refused),
        TEST(test_an_identity_outlives_its_source_and_the_keyring),
        {NULL},
    };

    return run_tests(argc, argv, tests);
}
