#include "base/library.h"
#include "tests/unit/base/support.h"

static double (*root)(double);

static void test_function_of_a_loaded_library_can_be_called(void)
{
    Library library = {{"libm.so.6"}, (LibraryFunction[]){{"sqrt", &root}, {0}}};

    g_assert_true(library_load(&library, NULL));
    g_assert_cmpfloat(root(9), ==, 3);
}

static void test_second_soname_is_loaded_if_the_first_is_missing(void)
{
    Library library = {{"libsealgate-absent.so.1", "libm.so.6"}, (LibraryFunction[]){{"cbrt", &root}, {0}}};

    g_assert_true(library_load(&library, NULL));
    g_assert_cmpfloat(root(8), ==, 2);
}

static void test_first_soname_is_used_if_both_are_there(void)
{
    Library library = {{"libm.so.6", "libc.so.6"}, (LibraryFunction[]){{"sqrt", &root}, {0}}};

    g_assert_true(library_load(&library, NULL));
    g_assert_cmpfloat(root(16), ==, 4);
}

static void test_missing_library_is_named(void)
{
    Library library = {{"libsealgate-absent.so.2", "libsealgate-absent.so.1"}, (LibraryFunction[]){{0}}};
    g_autoptr(GError) error = NULL;

    g_assert_false(library_load(&library, &error));
    assert_failure(error, ERROR_SYSTEM, "cannot load libsealgate-absent.so.2");
    assert_failure(error, ERROR_SYSTEM, "; cannot load libsealgate-absent.so.1");
}

static void test_missing_function_is_named_every_time(void)
{
    Library library = {{"libm.so.6"}, (LibraryFunction[]){{"square_the_circle", &root}, {0}}};

    for (unsigned i = 0; i < 2; i++) {
        g_autoptr(GError) error = NULL;

        g_assert_false(library_load(&library, &error));
        assert_failure(error, ERROR_SYSTEM, "libm.so.6 does not have the function square_the_circle");
    }
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(function_of_a_loaded_library_can_be_called);
    ADD_TEST(second_soname_is_loaded_if_the_first_is_missing);
    ADD_TEST(first_soname_is_used_if_both_are_there);
    ADD_TEST(missing_library_is_named);
    ADD_TEST(missing_function_is_named_every_time);
    return g_test_run();
}
