#include "base/library.h"
#include "tests/unit/base/support.h"

static double (*root)(double);

static void test_function_of_a_loaded_library_can_be_called(void)
{
    Library library = {"libm.so.6", (LibraryFunction[]){{"sqrt", &root}, {0}}};

    g_assert_true(library_load(&library, NULL));
    g_assert_cmpfloat(root(9), ==, 3);
}

static void test_missing_library_is_named(void)
{
    Library library = {"libsealgate-absent.so.1", (LibraryFunction[]){{0}}};
    g_autoptr(GError) error = NULL;

    g_assert_false(library_load(&library, &error));
    assert_failure(error, ERROR_SYSTEM, "cannot load libsealgate-absent.so.1");
}

static void test_missing_function_is_named_every_time(void)
{
    Library library = {"libm.so.6", (LibraryFunction[]){{"square_the_circle", &root}, {0}}};

    for (unsigned i = 0; i < 2; i++) {
        g_autoptr(GError) error = NULL;

        g_assert_false(library_load(&library, &error));
        assert_failure(error, ERROR_SYSTEM, "lacks the function square_the_circle");
    }
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(function_of_a_loaded_library_can_be_called);
    ADD_TEST(missing_library_is_named);
    ADD_TEST(missing_function_is_named_every_time);
    return g_test_run();
}
