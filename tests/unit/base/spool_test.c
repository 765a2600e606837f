#include "tests/unit/base/support.h"

#include <glib/gstdio.h>
#include <unistd.h>

enum {
    IN_MEMORY = 256 << 10
};

static void test_content_is_kept_at_every_size_and_chunking(void)
{
    static const size_t sizes[] = {0, 1, 4096, 4097, IN_MEMORY, IN_MEMORY + 1, 3 * (size_t)IN_MEMORY};
    static const size_t chunks[] = {7, 4096, 100000, 1 << 20};

    for (size_t i = 0; i < G_N_ELEMENTS(sizes) * G_N_ELEMENTS(chunks); i++) {
        size_t size = sizes[i / G_N_ELEMENTS(chunks)], chunk = chunks[i % G_N_ELEMENTS(chunks)];
        g_autofree uint8_t *data = seeded_bytes(size);
        g_autoptr(Sink) spool = spool_new();

        for (size_t done = 0; done < size; done += chunk)
            sink_write(spool, data + done, MIN(chunk, size - done));
        g_autoptr(Blob) blob = spool_finish(spool, NULL);
        assert_blob(blob, data, size);
    }
}

static void test_spool_file_has_no_name(void)
{
    g_autofree char *directory = g_dir_make_tmp(NULL, NULL);
    g_autofree uint8_t *data = seeded_bytes(IN_MEMORY + 1);

    spool_set_directory(directory);
    g_assert_true(spool_check_directory(NULL));
    g_autoptr(Blob) blob = spooled(data, IN_MEMORY + 1);
    spool_set_directory(NULL);
    g_assert_cmpint(g_rmdir(directory), ==, 0);
    assert_blob(blob, data, IN_MEMORY + 1);
}

/* What the spool's file holds: it gets the lowest free descriptor. */
static uint8_t *as_on_disk(const uint8_t *data, size_t size)
{
    uint8_t *stored = g_malloc(size);
    int fd = dup(STDERR_FILENO);

    close(fd);
    g_autoptr(Blob) blob = spooled(data, size);
    g_assert_cmpint(pread(fd, stored, size, 0), ==, (ssize_t)size);
    return stored;
}

static void test_equal_content_never_gives_equal_blocks_on_disk(void)
{
    enum {
        SIZE = 3 * IN_MEMORY,
        BLOCK = 16
    };
    g_autofree uint8_t *zeros = g_malloc0(SIZE);
    g_autofree uint8_t *first = as_on_disk(zeros, SIZE), *second = as_on_disk(zeros, SIZE);
    g_autoptr(GHashTable) blocks =
        g_hash_table_new_full(g_bytes_hash, g_bytes_equal, (GDestroyNotify)g_bytes_unref, NULL);

    g_hash_table_add(blocks, g_bytes_new_static(zeros, BLOCK));
    for (size_t at = 0; at < SIZE; at += BLOCK) {
        g_assert_true(g_hash_table_add(blocks, g_bytes_new_static(first + at, BLOCK)));
        g_assert_true(g_hash_table_add(blocks, g_bytes_new_static(second + at, BLOCK)));
    }
}

static void test_file_is_read_rightly_from_every_place_in_a_cipher_block(void)
{
    g_autofree uint8_t *data = seeded_bytes(IN_MEMORY + 100);
    g_autoptr(Blob) blob = spooled(data, IN_MEMORY + 100);

    for (size_t offset = IN_MEMORY - 20; offset < IN_MEMORY + 20; offset++) {
        for (size_t size = 0; size < 35; size++) {
            g_autoptr(Blob) slice = blob_slice(blob, offset, size);

            assert_blob(slice, data + offset, size);
        }
    }
}

static void test_missing_directory_is_named_once_a_file_is_needed(void)
{
    g_autofree uint8_t *data = seeded_bytes(IN_MEMORY + 1);
    g_autofree char *directory = g_dir_make_tmp(NULL, NULL);
    g_autoptr(Sink) spool = spool_new();
    g_autoptr(GError) error = NULL;

    g_assert_cmpint(g_rmdir(directory), ==, 0);
    spool_set_directory(directory);
    g_assert_false(spool_check_directory(NULL));
    sink_write(spool, data, IN_MEMORY);
    g_assert_false(sink_failed(spool));
    sink_write(spool, data, 1);
    g_assert_null(spool_finish(spool, &error));
    assert_failure(error, ERROR_SYSTEM, directory);
    spool_set_directory(NULL);
}

static void test_finished_spool_takes_no_more(void)
{
    g_autoptr(Sink) spool = spool_new();

    sink_print(spool, "one");
    g_autoptr(Blob) blob = spool_finish(spool, NULL);
    sink_print(spool, "two");
    g_assert_null(spool_finish(spool, NULL));
    assert_text(blob, "one");
}

static void test_pipe_is_read_to_its_end(void)
{
    int ends[2];

    g_assert_cmpint(pipe(ends), ==, 0);
    g_assert_cmpint(write(ends[1], "abc", 3), ==, 3);
    close(ends[1]);
    g_autoptr(Blob) blob = spool_read_fd(ends[0], "the pipe", NULL);
    close(ends[0]);
    assert_text(blob, "abc");
}

static void test_unreadable_input_is_named(void)
{
    g_autoptr(GError) error = NULL;

    g_assert_null(spool_read_fd(-1, "the input", &error));
    assert_failure(error, ERROR_SYSTEM, "cannot read the input");
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(content_is_kept_at_every_size_and_chunking);
    ADD_TEST(spool_file_has_no_name);
    ADD_TEST(equal_content_never_gives_equal_blocks_on_disk);
    ADD_TEST(file_is_read_rightly_from_every_place_in_a_cipher_block);
    ADD_TEST(missing_directory_is_named_once_a_file_is_needed);
    ADD_TEST(finished_spool_takes_no_more);
    ADD_TEST(pipe_is_read_to_its_end);
    ADD_TEST(unreadable_input_is_named);
    return g_test_run();
}
