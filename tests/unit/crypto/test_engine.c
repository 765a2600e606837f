/* Both directions against `openssl -engine gost`, on every parameter set. */
#include "tests/unit/crypto/support.h"

#include <glib/gstdio.h>
#include <openssl/pem.h>

static G_GNUC_PRINTF(2, 3) void engine(const char *command, const char *format, ...)
{
    va_list list;

    va_start(list, format);
    g_autofree char *arguments = g_strdup_vprintf(format, list);
    va_end(list);
    g_autofree char *line = g_strdup_printf("openssl %s -engine gost %s", command, arguments);
    g_autofree char *out = NULL;
    g_autofree char *errors = NULL;
    int status = 0;

    g_assert_true(g_spawn_command_line_sync(line, &out, &errors, &status, NULL));
    if (status != 0)
        g_error("%s: %s%s", line, out, errors);
}

static GByteArray *load(const char *path)
{
    char *data = NULL;
    size_t size = 0;

    g_assert_true(g_file_get_contents(path, &data, &size, NULL));
    return g_byte_array_new_take((uint8_t *)data, size);
}

static EVP_PKEY *load_key(const char *path, const char *password)
{
    g_autoptr(GByteArray) pem = load(path);

    return decode_private_key(pem, password);
}

static void save_key(const char *path, EVP_PKEY *key, const EVP_CIPHER *cipher)
{
    g_autoptr(BIO) file = BIO_new_file(path, "w");

    g_assert_true(PEM_write_bio_PKCS8PrivateKey(file, key, cipher, cipher ? "secret" : NULL, cipher ? 6 : 0,
                                                NULL, NULL));
}

static void save_cert(const char *path, X509 *cert)
{
    g_autoptr(BIO) file = BIO_new_file(path, "w");

    g_assert_true(PEM_write_bio_X509(file, cert));
}

static void test_engine_accepts_our_key_and_certificate(const void *data)
{
    const Group *group = data;
    g_autoptr(EVP_PKEY) key = generate_key(group->type, group->name);
    g_autoptr(X509) cert = issue("Ours", key, NULL, NULL);

    save_cert("cert", cert);
    save_key("key", key, EVP_aes_256_cbc());
    engine("verify", "-check_ss_sig -CAfile cert cert");
    engine("pkey", "-in key -passin pass:secret -pubout -out public");
    g_autoptr(BIO) file = BIO_new_file("public", "r");
    g_autoptr(EVP_PKEY) derived = PEM_read_bio_PUBKEY(file, NULL, NULL, NULL);
    g_assert_cmpint(EVP_PKEY_eq(derived, key), ==, 1);
}

static void test_we_accept_the_engines_key_and_certificate(const void *data)
{
    const Group *group = data;
    char name[40];

    engine("req", "-x509 -newkey %s -pkeyopt paramset:%s -nodes -keyout key -subj /CN=Theirs -out cert",
           group->type, group->engine_name);
    g_autoptr(EVP_PKEY) key = load_key("key", NULL);
    g_autoptr(BIO) file = BIO_new_file("cert", "r");
    g_autoptr(X509) cert = PEM_read_bio_X509(file, NULL, NULL, NULL);
    g_assert_cmpint(X509_verify(cert, X509_get0_pubkey(cert)), ==, 1);
    g_assert_true(X509_check_private_key(cert, key));
    g_assert_true(EVP_PKEY_get_group_name(key, name, sizeof name, NULL));
    g_assert_cmpstr(name, ==, group->name);
}

/* The engine's key transport ends in the sender's point and the UKM, and begins with the wrapped key. */
static void test_we_open_the_engines_key_transport(const void *data)
{
    const Group *group = data;
    g_autoptr(EVP_PKEY) key = generate_key(group->type, group->name);
    g_autoptr(GByteArray) secret = counting(7, 32);
    size_t point_size = EVP_PKEY_get_bits(key) / 4;

    save_key("key", key, NULL);
    g_assert_true(g_file_set_contents("in", (char *)secret->data, secret->len, NULL));
    engine("pkeyutl", "-encrypt -inkey key -in in -out out");
    g_autoptr(GByteArray) transport = load("out");
    GByteArray ukm = {transport->data + transport->len - 8, 8};
    GByteArray point = {ukm.data - 2 - point_size, point_size};
    g_autoptr(GByteArray) wrapped = g_byte_array_append(g_byte_array_new(), transport->data + 7, 32);
    g_byte_array_append(wrapped, transport->data + 41, 4);
    g_autoptr(EVP_PKEY) sender = import_key(group->type, group->name, "pub", &point);
    g_autoptr(GByteArray) kek = agree(key, sender, &ukm, NULL);
    g_autoptr(GByteArray) opened = run_cipher(GOST_28147_CRYPTOPRO_WRAP, NULL, false, kek, &ukm, wrapped);
    g_assert_nonnull(opened);
    g_assert_cmpmem(opened->data, opened->len, secret->data, secret->len);
}

static void test_we_open_a_key_that_the_engine_encrypted_with_gost(void)
{
    g_autoptr(EVP_PKEY) key = generate_key(GOST_KEY_256, NULL);

    save_key("key", key, NULL);
    engine("pkcs8",
           "-topk8 -v2 gost89 -v2prf id-tc26-hmac-gost-3411-2012-512 -passout pass:secret -in key -out out");
    g_autoptr(EVP_PKEY) opened = load_key("out", "secret");
    g_assert_cmpint(EVP_PKEY_eq(opened, key), ==, 1);
    g_assert_null(load_key("out", "Secret"));
}

int main(int argc, char **argv)
{
    static const char *const files[] = {"cert", "key", "public", "in", "out"};

    support_init(&argc, &argv);
    g_autofree char *folder = g_dir_make_tmp("sealgate-engine-XXXXXX", NULL);
    g_assert_true(folder && g_chdir(folder) == 0);
    ADD_GROUP_TEST(engine_accepts_our_key_and_certificate);
    ADD_GROUP_TEST(we_accept_the_engines_key_and_certificate);
    ADD_GROUP_TEST(we_open_the_engines_key_transport);
    ADD_TEST(we_open_a_key_that_the_engine_encrypted_with_gost);
    int status = g_test_run();
    for (size_t i = 0; i < G_N_ELEMENTS(files); i++)
        g_remove(files[i]);
    g_rmdir(folder);
    return status;
}
