#include "base/library.h"

#include <dlfcn.h>
#include <string.h>

/* The error has the reason for each soname. */
static void *open_first(const Library *library, const char **soname, GError **error)
{
    g_autoptr(GString) reasons = g_string_new(NULL);

    for (size_t i = 0; i < LIBRARY_SONAMES_MAX && library->sonames[i]; i++) {
        void *handle = dlopen(*soname = library->sonames[i], RTLD_NOW);

        if (handle)
            return handle;
        g_string_append_printf(reasons, "%scannot load %s: %s", i ? "; " : "", *soname, dlerror());
    }
    return fail_null(error, ERROR_SYSTEM, "%s", reasons->str);
}

bool library_load(Library *library, GError **error)
{
    static GMutex lock;
    g_autoptr(GMutexLocker) locker G_GNUC_UNUSED = g_mutex_locker_new(&lock);

    if (library->loaded)
        return true;

    const char *soname = NULL;
    void *handle = open_first(library, &soname, error);
    if (!handle)
        return false;
    for (const LibraryFunction *function = library->functions; function->name; function++) {
        void *address = dlsym(handle, function->name);

        if (!address)
            return fail(error, ERROR_SYSTEM, "%s does not have the function %s", soname, function->name);
        memcpy(function->pointer, &address, sizeof address);
    }
    library->loaded = true;
    return true;
}
