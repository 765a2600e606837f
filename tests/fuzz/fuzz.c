#include "tests/fuzz/fuzz.h"

#include "base/budget.h"
#include "crypto/crypto.h"
#include "pki/keyfile/bundle_read.h"

#include <openssl/err.h>
#include <sys/mman.h>
#include <unistd.h>

bool fuzz_has_passed;

int LLVMFuzzerInitialize(G_GNUC_UNUSED int *argc, G_GNUC_UNUSED char ***argv)
{
    /* These are how GLib reports a wrong call, such as setting an error twice. */
    g_log_set_always_fatal(G_LOG_LEVEL_CRITICAL | G_LOG_LEVEL_WARNING);
    g_assert_true(crypto_init());
    fuzz_setup();
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    g_auto(Budget) budget;

    budget_open(&budget, &limits_default, size);
    fuzz_one(data, size);
    ERR_clear_error();
    return 0;
}

const char *fuzz_file(const uint8_t *data, size_t size)
{
    static int fd = -1;
    static char path[32];

    if (fd < 0) {
        fd = memfd_create("fuzz", MFD_CLOEXEC);
        g_snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    }
    g_assert_cmpint(ftruncate(fd, 0), ==, 0);
    g_assert_cmpint(pwrite(fd, data, size, 0), ==, size);
    return path;
}

char *fuzz_key_path(const char *name)
{
    const char *folder = g_getenv("FUZZ_KEYS");

    if (!folder)
        g_error("FUZZ_KEYS must name the folder of keys that tests/fuzz/seeds.py made");
    return g_build_filename(folder, name, NULL);
}

PkiBundle fuzz_bundle(const char *name)
{
    g_autoptr(GError) error = NULL;
    g_autofree char *path = fuzz_key_path(name);
    PkiBundle bundle = pki_bundle_new();

    if (!pki_bundle_read(&bundle, path, NULL, &error))
        g_error("%s", error->message);
    return bundle;
}

bool fuzz_outcome(bool succeeded, GError **error)
{
    if (succeeded) {
        g_assert_no_error(*error);
        return true;
    }
    g_assert_nonnull(*error);
    g_assert_cmpstr((*error)->message, !=, "");
    /* Bad input must never give a temporary error, because such mail would be deferred again and again. */
    if (error_is(*error, ERROR_SYSTEM))
        g_assert_no_error(*error);
    g_clear_error(error);
    return false;
}

void fuzz_assert_one_line(const char *text)
{
    g_assert_true(g_utf8_validate(text, -1, NULL));
    for (; *text; text++)
        g_assert_false(g_ascii_iscntrl(*text));
}

void fuzz_assert_same(const Blob *one, const Blob *other)
{
    g_autoptr(GBytes) first = blob_load(one, NULL);
    g_autoptr(GBytes) second = blob_load(other, NULL);

    g_assert_true(g_bytes_equal(first, second));
}
