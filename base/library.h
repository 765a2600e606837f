/* Shared libraries that are loaded when they are first needed. libcurl, libldap and libpq bring dozens of
 * others with them, whose loading would be most of the time of a command that uses none. */
#pragma once

#include "base/error.h"

typedef struct {
    const char *name;
    void *pointer; /* to the function pointer that gets its address */
} LibraryFunction;

/* A member `name` of a struct of function pointers, with the type that the library's header declares. */
#define LIBRARY_MEMBER(prefix, name) __typeof__(prefix##name) *name; // NOLINT(bugprone-macro-parentheses)

typedef struct {
    const char *file;
    const LibraryFunction *functions; /* ends with a zeroed row */
    bool loaded;
} Library;

/* Sets the pointers, unless that is done already. Thread-safe. The library is never unloaded. */
MUST_USE bool library_load(Library *library, GError **error);
