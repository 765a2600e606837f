#include "pki/db/postgres_library.h"

PkiPq pki_pq;

#define ROW(prefix, name) {#prefix #name, &pki_pq.name},

bool pki_pq_load(GError **error)
{
    static const LibraryFunction functions[] = {PKI_PQ_FUNCTIONS(ROW){0}};
    static Library library = {{"libpq.so.5"}, functions};

    if (library_load(&library, error))
        return true;
    g_prefix_error(error, "PostgreSQL needs libpq (in Debian, install libpq5): ");
    return false;
}

char *pki_pq_tidy(const char *message)
{
    GString *line = g_string_new(message);

    g_string_replace(line, "\n\t", "; ", 0);
    return g_strchomp(g_strdelimit(g_string_free(line, false), "\n", ' '));
}
