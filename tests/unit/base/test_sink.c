#include "tests/unit/base/support.h"

#include <sys/mman.h>

static void test_only_bare_lf_becomes_crlf_in_any_chunking(void)
{
    assert_filter(sink_new_crlf, "\na\r\nb\n\nc\rd\r\r\n\r", "\r\na\r\nb\r\n\r\nc\rd\r\r\n\r");
}

static void test_file_sink_writes_text_as_given(void)
{
    int fd = memfd_create("out", MFD_CLOEXEC);
    g_autoptr(Blob) file = blob_new_fd(fd, 7, NULL);
    g_autoptr(Sink) sink = sink_new_fd(fd, "the file");

    sink_print(sink, "100%");
    sink_printf(sink, " %d", 42);
    g_assert_true(sink_finish(sink, NULL));
    assert_text(file, "100% 42");
}

static void test_error_behind_a_filter_is_reported_by_the_filter(void)
{
    g_autoptr(Sink) file = sink_new_fd(-1, "the output");
    g_autoptr(Sink) filter = sink_new_crlf(file);
    g_autoptr(GError) error = NULL;

    g_assert_false(sink_failed(filter));
    sink_print(filter, "one\ntwo\n");
    g_assert_true(sink_failed(filter));
    g_assert_false(sink_finish(filter, &error));
    assert_failure(error, ERROR_SYSTEM, "cannot write to the output");
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(only_bare_lf_becomes_crlf_in_any_chunking);
    ADD_TEST(file_sink_writes_text_as_given);
    ADD_TEST(error_behind_a_filter_is_reported_by_the_filter);
    return g_test_run();
}
