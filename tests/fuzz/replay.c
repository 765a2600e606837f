/* Replaces libFuzzer's main(): runs a target once on each named file, and prints whether the input passed. */
#include "tests/fuzz/fuzz.h"

#include <stdio.h>

int main(int argc, char **argv)
{
    LLVMFuzzerInitialize(&argc, &argv);
    for (int i = 1; i < argc; i++) {
        g_autoptr(GError) error = NULL;
        g_autofree char *text = NULL;
        size_t size = 0;

        g_file_get_contents(argv[i], &text, &size, &error);
        g_assert_no_error(error);
        /* A copy without the final NUL, so that ASan detects a read past the end. */
        g_autofree uint8_t *data = g_memdup2(text, MAX(size, 1));

        fprintf(stderr, "%s: ", argv[i]);
        fuzz_has_passed = false;
        LLVMFuzzerTestOneInput(data, size);
        fputs(fuzz_has_passed ? "passed\n" : "refused\n", stderr);
    }
    return 0;
}
