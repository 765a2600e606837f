#include "milter/admin/store_copy.h"

#include "base/warning.h"
#include "milter/gateway/gateway.h"
#include "pki/db/presence.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static PkiStore *store_of_policy(const char *path, GError **error)
{
    g_autoptr(Config) config = milter_policy_load_without_keys(path, error);
    PkiStore *store = config ? milter_store_load(config, error) : NULL;

    if (!store && error && *error)
        (*error)->code = ERROR_USAGE;
    return store;
}

static PkiStore *other_store(const char *other, GError **error)
{
    if (strstr(other, "://"))
        return fail_null(
            error, ERROR_USAGE,
            "a database URL cannot be given here; give a policy file that has this URL as its store");

    g_autofree char *path = g_canonicalize_filename(other, NULL);
    bool is_file = g_str_has_suffix(path, "/" PKI_STORE_FILE);
    g_autofree char *folder = is_file ? g_path_get_dirname(path) : g_strdup(path);
    struct stat status;

    if (stat(folder, &status) != 0) {
        error_set_errno(error, "%s must be a state folder or a policy file", other);
        return NULL;
    }
    return S_ISDIR(status.st_mode) ? pki_store_sqlite(folder, NULL) : store_of_policy(other, error);
}

/* A missing SQLite file would look like an empty store, so we check that it exists. */
static bool check_pair(const char *from, const char *to, GError **error)
{
    if (g_str_equal(from, to))
        return fail(error, ERROR_USAGE, "both are the same store, %s; set store in the policy first", from);
    return !g_path_is_absolute(from) || access(from, F_OK) == 0
        || fail_errno(error, "there is no store to copy at %s", from);
}

/* The copy has brought the source's id along. So a target that had vanished is in order again, if the source
 * was the expected store. */
static void note_new_data(PkiStore *to)
{
    g_autoptr(GError) why = NULL;

    if (pki_store_has_vanished(to, &why))
        warning_report("mail that needs the store is still deferred: %s", why->message);
    else
        pki_store_try_to_record(to);
}

bool admin_store_copy(const char *policy_path, AdminCopyDirection direction, const char *other,
                      AdminStoreCopy *copy, GError **error)
{
    g_autoptr(PkiStore) ours = store_of_policy(policy_path, error);
    g_autoptr(PkiStore) theirs = ours ? other_store(other, error) : NULL;
    PkiStore *from = direction == ADMIN_COPY_FROM_OTHER ? theirs : ours;
    PkiStore *to = direction == ADMIN_COPY_FROM_OTHER ? ours : theirs;

    if (!theirs || !check_pair(pki_store_name(from), pki_store_name(to), error))
        return false;
    pki_store_allow_replacement(to, true);
    if (!pki_store_copy(from, to, &copy->counts, error)) {
        g_prefix_error(error, "the copy failed: ");
        return false;
    }
    pki_store_allow_replacement(to, false);
    note_new_data(to);
    copy->from = g_strdup(pki_store_name(from));
    copy->to = g_strdup(pki_store_name(to));
    return true;
}

void admin_store_copy_clear(AdminStoreCopy *copy)
{
    g_clear_pointer(&copy->from, g_free);
    g_clear_pointer(&copy->to, g_free);
}
