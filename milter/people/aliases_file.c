#include "milter/people/aliases_file.h"

#include "base/error.h"

GPtrArray *milter_aliases_read(char *const *paths, G_GNUC_UNUSED GPtrArray *findings, GError **error)
{
    return fail_null(error, ERROR_USAGE, "%s: aliases files cannot be read yet", paths[0]);
}
