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

/* Returns the raw bytes of the spool's file. The file can be found because it gets the lowest free
 * descriptor. */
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

static void test_file_is_read_correctly_from_every_place_in_a_cipher_block(void)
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

enum {
    SHARE = 2 * IN_MEMORY
};

static void give_memory_but_no_disk(void)
{
    spool_set_memory((uint64_t)SPOOL_SHARES * SHARE);
    spool_set_directory("/dev/null");
}

static void restore_settings(void)
{
    spool_set_memory(0);
    spool_set_directory(NULL);
}

static void test_one_spool_keeps_its_share_in_memory_and_no_more(void)
{
    g_autofree uint8_t *data = seeded_bytes(SHARE + 1);

    give_memory_but_no_disk();
    g_autoptr(Blob) fitting = spooled(data, SHARE);
    assert_blob(fitting, data, SHARE);
    g_assert_null(spooled(data, SHARE + 1));
    spool_set_directory(NULL);
    g_autoptr(Blob) spilled = spooled(data, SHARE + 1);
    assert_blob(spilled, data, SHARE + 1);
    restore_settings();
}

static void test_spools_together_stay_within_the_memory_limit_until_one_is_freed(void)
{
    g_autofree uint8_t *data = seeded_bytes(SHARE);
    g_autoptr(GPtrArray) held = g_ptr_array_new_with_free_func((GDestroyNotify)blob_unref);

    give_memory_but_no_disk();
    for (int i = 0; i < SPOOL_SHARES; i++)
        g_ptr_array_add(held, spooled(data, SHARE));
    g_assert_null(spooled(data, IN_MEMORY + 1));
    g_ptr_array_add(held, spooled(data, IN_MEMORY));
    assert_blob(held->pdata[SPOOL_SHARES], data, IN_MEMORY);
    g_ptr_array_remove_index_fast(held, 0);
    g_ptr_array_remove_index_fast(held, 0);
    g_ptr_array_add(held, spooled(data, SHARE));
    for (unsigned i = 0; i < held->len; i++)
        assert_blob(held->pdata[i], data, SHARE);
    restore_settings();
}

static void test_spool_that_goes_to_a_file_gives_its_memory_back(void)
{
    g_autofree uint8_t *data = seeded_bytes(SHARE + 1);
    g_autoptr(GPtrArray) large = g_ptr_array_new_with_free_func((GDestroyNotify)sink_free);

    spool_set_memory((uint64_t)SPOOL_SHARES * SHARE);
    for (int i = 0; i < SPOOL_SHARES; i++) {
        g_ptr_array_add(large, spool_new());
        sink_write(large->pdata[i], data, SHARE + 1);
    }
    give_memory_but_no_disk();
    g_autoptr(Blob) blob = spooled(data, SHARE);
    assert_blob(blob, data, SHARE);
    restore_settings();
}

static void test_shared_blobs_keep_their_place_in_the_output(void)
{
    static const size_t sizes[] = {0, 5, 20000, IN_MEMORY + 1};
    g_autofree uint8_t *data = seeded_bytes(8 * (size_t)IN_MEMORY);
    g_autoptr(GRand) random = g_rand_new_with_seed(3);

    for (int round = 0; round < 30; round++) {
        g_autoptr(Sink) spool = spool_new();
        size_t done = 0;

        for (int i = 0; i < 7; i++) {
            size_t size = sizes[g_rand_int_range(random, 0, G_N_ELEMENTS(sizes))];
            g_autoptr(Blob) piece = blob_new_copy(data + done, size);

            (g_rand_boolean(random) ? spool_share : blob_write)(piece, spool);
            done += size;
        }
        g_autoptr(Blob) blob = spool_finish(spool, NULL);
        assert_blob(blob, data, done);
    }
}

static void test_shared_blob_needs_no_file(void)
{
    g_autofree uint8_t *data = seeded_bytes(SHARE + 1);
    g_autoptr(Blob) large = blob_new_copy(data, SHARE + 1);
    g_autoptr(Sink) spool = spool_new();

    give_memory_but_no_disk();
    spool_share(large, spool);
    g_autoptr(Blob) blob = spool_finish(spool, NULL);
    assert_blob(blob, data, SHARE + 1);
    restore_settings();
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
    ADD_TEST(file_is_read_correctly_from_every_place_in_a_cipher_block);
    ADD_TEST(missing_directory_is_named_once_a_file_is_needed);
    ADD_TEST(one_spool_keeps_its_share_in_memory_and_no_more);
    ADD_TEST(spools_together_stay_within_the_memory_limit_until_one_is_freed);
    ADD_TEST(spool_that_goes_to_a_file_gives_its_memory_back);
    ADD_TEST(shared_blobs_keep_their_place_in_the_output);
    ADD_TEST(shared_blob_needs_no_file);
    ADD_TEST(finished_spool_takes_no_more);
    ADD_TEST(pipe_is_read_to_its_end);
    ADD_TEST(unreadable_input_is_named);
    return g_test_run();
}
