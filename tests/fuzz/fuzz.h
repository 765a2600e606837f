/* What the fuzz targets share. A target defines fuzz_setup() and fuzz_one(), and aborts when one of its
 * checks fails. In build-fuzz/, libFuzzer calls the target. In every other build, replay.c does. */
#pragma once

#include "base/blob.h"
#include "pki/keyfile/bundle.h"

void fuzz_setup(void);
void fuzz_one(const uint8_t *data, size_t size);

int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* For a function that meson.build has the linker wrap: our calls go to wrap_NAME(), which the target defines,
 * and real_NAME() is the original. */
#define FUZZ_WRAP(name)                                                                                      \
    __typeof__(name) wrap_##name __asm__("__wrap_" #name), real_##name __asm__("__real_" #name)

/* Resets the limits of cheap.c. Call it before each input. */
void fuzz_cheap_reset(void);

/* The path of a file in memory that holds these bytes until the next call. */
const char *fuzz_file(const uint8_t *data, size_t size);
/* The path of a file that seeds.py made, in the folder that $FUZZ_KEYS names. */
char *fuzz_key_path(const char *name);
PkiBundle fuzz_bundle(const char *name);

/* A target sets this when the input has passed every check. A test uses it to make sure that the seeds reach
 * the deepest code. */
extern bool fuzz_has_passed;

/* Checks that a failed call has set an error, which is not ERROR_SYSTEM, and that a successful call has set
 * none. Clears the error and returns `succeeded`. */
bool fuzz_outcome(bool succeeded, GError **error);
/* Checks that text is one line of valid UTF-8. */
void fuzz_assert_one_line(const char *text);
void fuzz_assert_same(const Blob *one, const Blob *other);
