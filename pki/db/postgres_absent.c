/* Replaces the other postgres files in a build without libpq. */
#include "pki/db/database.h"

PkiStore *pki_store_postgresql(G_GNUC_UNUSED const char *url, G_GNUC_UNUSED const char *password_file,
                               GError **error)
{
    return fail_null(
        error, ERROR_USAGE,
        "this sealgate was built without PostgreSQL; install libpq and build with -Dpostgresql=enabled");
}
