#include "base/library.h"

#include <dlfcn.h>
#include <string.h>

bool library_load(Library *library, GError **error)
{
    static GMutex lock;
    g_autoptr(GMutexLocker) locker G_GNUC_UNUSED = g_mutex_locker_new(&lock);

    if (library->loaded)
        return true;

    void *handle = dlopen(library->file, RTLD_NOW);
    if (!handle)
        return fail(error, ERROR_SYSTEM, "cannot load %s: %s", library->file, dlerror());
    for (const LibraryFunction *function = library->functions; function->name; function++) {
        void *address = dlsym(handle, function->name);

        if (!address)
            return fail(error, ERROR_SYSTEM, "%s lacks the function %s", library->file, function->name);
        memcpy(function->pointer, &address, sizeof address);
    }
    library->loaded = true;
    return true;
}
