#include "tests/unit/base/support.h"

#include <sys/mman.h>
#include <unistd.h>

enum {
    SIZE = 5 * BLOB_WINDOW + 17
};

/* A blob that is joined from pieces in memory and in a file. Some of the pieces are empty. */
static Blob *joined(const uint8_t *data)
{
    g_autoptr(GPtrArray) pieces = g_ptr_array_new_with_free_func((GDestroyNotify)blob_unref);
    g_autoptr(GRand) random = g_rand_new_with_seed(2);
    g_autoptr(Blob) file = spooled(data, SIZE);

    for (size_t at = 0, size; at < SIZE; at += size) {
        size = g_rand_int_range(random, 0, g_rand_boolean(random) ? 3 : 30000);
        size = MIN(size, SIZE - at);
        g_ptr_array_add(pieces,
                        g_rand_boolean(random) ? blob_slice(file, at, size) : blob_new_copy(data + at, size));
    }
    return blob_new_joined(pieces);
}

static void test_slice_of_a_slice_outlives_both_parents(void)
{
    g_autofree uint8_t *data = seeded_bytes(SIZE);
    Blob *wholes[] = {blob_new_copy(data, SIZE), spooled(data, SIZE), joined(data)};

    for (size_t i = 0; i < G_N_ELEMENTS(wholes); i++) {
        Blob *middle = blob_slice(wholes[i], 100, SIZE - 200);
        g_autoptr(Blob) inner = blob_slice(middle, 7, 70000);

        blob_unref(wholes[i]);
        blob_unref(middle);
        assert_blob(inner, data + 107, 70000);
    }
}

static void test_reading_past_the_end_is_refused(void)
{
    static const uint64_t offsets[] = {2, 4, UINT64_MAX};
    g_autoptr(Blob) whole = blob_of("abcdef");
    g_autoptr(Blob) slice = blob_slice(whole, 1, 3);
    char buffer[2];

    for (size_t i = 0; i < G_N_ELEMENTS(offsets); i++) {
        g_autoptr(GError) error = NULL;

        g_assert_false(blob_read(slice, offsets[i], buffer, 2, &error));
        assert_failure(error, ERROR_MALFORMED, "ends too early");
    }
    g_assert_true(blob_read(slice, 3, buffer, 0, NULL));
}

static void assert_cursor_shows(const Blob *blob, const uint8_t *data)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    g_auto(BlobCursor) cursor = BLOB_CURSOR(blob);
    const uint8_t *seen;
    size_t size;

    for (int i = 0; i < 300; i++) {
        size_t want = g_rand_int_range(random, 1, BLOB_WINDOW + 1);

        cursor.offset = g_rand_int_range(random, 0, SIZE);
        g_assert_true(blob_cursor_peek(&cursor, want, &seen, &size, NULL));
        g_assert_cmpuint(size, >=, MIN(want, SIZE - cursor.offset));
        g_assert_cmpuint(size, <=, BLOB_WINDOW);
        g_assert_cmpmem(seen, size, data + cursor.offset, size);
    }
    cursor.offset = SIZE + 1;
    g_assert_true(blob_cursor_peek(&cursor, 1, &seen, &size, NULL));
    g_assert_cmpuint(size, ==, 0);
}

static void test_cursor_shows_the_wanted_bytes_at_any_offset(void)
{
    g_autofree uint8_t *data = seeded_bytes(SIZE);
    g_autoptr(Blob) file = spooled(data, SIZE);
    g_autoptr(Blob) pieces = joined(data);

    assert_cursor_shows(file, data);
    assert_cursor_shows(pieces, data);
}

static void test_slices_of_joined_blobs_can_be_joined_again(void)
{
    g_autofree uint8_t *data = seeded_bytes(SIZE);
    g_autoptr(Blob) first = joined(data);
    g_autoptr(GPtrArray) halves = g_ptr_array_new_with_free_func((GDestroyNotify)blob_unref);

    g_ptr_array_add(halves, blob_slice(first, 0, 100001));
    g_ptr_array_add(halves, blob_slice(first, 100001, SIZE - 100001));

    g_autoptr(Blob) second = blob_new_joined(halves);
    assert_blob(second, data, SIZE);
    assert_cursor_shows(second, data);
}

static void test_file_that_shrank_fails_the_sink(void)
{
    int fd = memfd_create("short", MFD_CLOEXEC);
    g_autoptr(Blob) blob = blob_new_fd(fd, 10, NULL);
    g_autoptr(Sink) spool = spool_new();
    g_autoptr(GError) error = NULL;

    g_assert_cmpint(write(fd, "abc", 3), ==, 3);
    blob_write(blob, spool);
    g_assert_null(spool_finish(spool, &error));
    assert_failure(error, ERROR_SYSTEM, "shrank");
}

static void test_loaded_slice_ends_in_an_uncounted_nul(void)
{
    g_autoptr(Blob) whole = blob_of("abcdef");
    g_autoptr(Blob) slice = blob_slice(whole, 1, 3);
    g_autoptr(GBytes) bytes = blob_load(slice, NULL);

    g_assert_cmpuint(g_bytes_get_size(bytes), ==, 3);
    g_assert_cmpstr(g_bytes_get_data(bytes, NULL), ==, "bcd");
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(slice_of_a_slice_outlives_both_parents);
    ADD_TEST(reading_past_the_end_is_refused);
    ADD_TEST(cursor_shows_the_wanted_bytes_at_any_offset);
    ADD_TEST(slices_of_joined_blobs_can_be_joined_again);
    ADD_TEST(file_that_shrank_fails_the_sink);
    ADD_TEST(loaded_slice_ends_in_an_uncounted_nul);
    return g_test_run();
}
