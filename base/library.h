/* Shared libraries that are loaded when they are first needed. libcurl, libldap and libpq depend on dozens of
 * other libraries. Loading them all would take most of the time of a command that uses none of them. */
#pragma once

#include "base/error.h"

enum {
    LIBRARY_SONAMES_MAX = 2
};

typedef struct {
    const char *name;
    void *pointer; /* to the function pointer that gets its address */
} LibraryFunction;

/* A member `name` of a struct of function pointers, with the type that the library's header declares. */
#define LIBRARY_MEMBER(prefix, name) __typeof__(prefix##name) *name; // NOLINT(bugprone-macro-parentheses)

typedef struct {
    /* The library's sonames, best first; unused places are NULL. All of them must have the same ABI for the
     * functions below. With more than one, the program still works after a system upgrade replaces the
     * library. */
    const char *sonames[LIBRARY_SONAMES_MAX];
    const LibraryFunction *functions; /* ends with a zeroed row */
    bool loaded;
} Library;

/* Loads the first soname that can be loaded and sets the pointers, unless that is done already. Thread-safe.
 * The library is never unloaded. */
MUST_USE bool library_load(Library *library, GError **error);
