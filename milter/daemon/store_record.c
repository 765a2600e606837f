#include "milter/daemon/store_record.h"

#include "milter/daemon/privileges.h"
#include "milter/gateway/gateway.h"
#include "pki/db/presence.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    MAX_ANSWER = 4096
};

static bool changes_user(const Config *config)
{
    return config->user && geteuid() == 0;
}

/* The answer is the id, or an error message. */
static G_NORETURN void answer_as(const ConfigAccount *account, PkiStore *store, int fd)
{
    g_autoptr(GError) error = NULL;
    g_autofree char *id = NULL;
    bool found = milter_privileges_drop(account, &error) && pki_store_identify(store, true, &id, &error);

    dprintf(fd, "%.*s", MAX_ANSWER, !found ? error->message : id ? id : "the store has no id");
    pki_store_free(store);
    _exit(0);
}

/* A child process opens the store as the milter's user. So root never parses a file that this user can
 * change, and PostgreSQL sees the same Unix user as it does for the milter. */
static bool identify_as_user(const Config *config, PkiStore *store, char **id, GError **error)
{
    g_autoptr(ConfigAccount) account = config_account_find(config, error);
    char answer[MAX_ANSWER + 1] = "";
    int ends[2];

    if (!account || !milter_privileges_chown_state(account, config->state, error))
        return false;
    if (pipe2(ends, O_CLOEXEC) != 0)
        return fail_errno(error, "cannot open the store as the user %s", config->user);

    pid_t child = fork();
    if (child == 0)
        answer_as(account, store, ends[1]);
    close(ends[1]);

    bool answered = (child > 0 && read(ends[0], answer, MAX_ANSWER) > 0)
        || fail(error, ERROR_SYSTEM, "cannot open the store as the user %s", config->user);
    close(ends[0]);
    while (child > 0 && waitpid(child, NULL, 0) < 0 && errno == EINTR)
        continue;
    if (!answered)
        return false;
    if (!pki_record_is_id(answer))
        return fail(error, ERROR_SYSTEM, "%s", answer);
    *id = g_strdup(answer);
    return true;
}

static bool record(const Config *config, PkiStore *store, bool create, GError **error)
{
    g_autofree char *path = pki_record_path(config->path);
    g_autofree char *id = NULL;
    g_autoptr(GError) cause = NULL;

    if (!(changes_user(config) ? identify_as_user(config, store, &id, error)
                               : pki_store_identify(store, create, &id, error)))
        return false;
    return !id || pki_record_write(path, id, pki_store_name(store), &cause)
        || fail(
            error, ERROR_SYSTEM,
            "%s; run this command as root, or if the folder is read-only, add that file to it with the line "
            "\"%s %s\"",
            cause->message, id, pki_store_name(store));
}

bool milter_store_record(const Config *config, char **name, GError **error)
{
    g_autoptr(PkiStore) store = milter_store_load(config, error);

    if (!store)
        return false;
    *name = g_strdup(pki_store_name(store));
    return record(config, store, true, error);
}

void milter_store_record_at_start(const Config *config)
{
    g_autofree char *path = pki_record_path(config->path);
    g_autoptr(PkiStore) store = config->mode != CONFIG_OBSERVE && pki_record_is_writable(path)
        ? milter_store_load(config, NULL)
        : NULL;

    if (store && !pki_store_is_recorded(store) && record(config, store, false, NULL))
        pki_store_watch(store, path); /* reads the new record while we are still root */
}
