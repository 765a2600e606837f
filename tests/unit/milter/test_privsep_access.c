/* The privileged helper must open only the files that a reload needs, whatever the milter asks for. */
#include "tests/unit/base/support.h"

#include "milter/daemon/privsep_access.h"

#include <errno.h>
#include <ftw.h>
#include <glib/gstdio.h>
#include <unistd.h>

#define POLICY "[gateway]\nlocal_domains = a.example\nidentities = keys\nstate = state\n"

static char *folder;

static char *in_folder(const char *name)
{
    return g_build_filename(folder, name, NULL);
}

static void make_file(const char *name, const char *content)
{
    g_autofree char *path = in_folder(name), *parent = g_path_get_dirname(path);

    g_assert_cmpint(g_mkdir_with_parents(parent, 0700), ==, 0);
    g_assert_true(g_file_set_contents_full(path, content, -1, G_FILE_SET_CONTENTS_NONE, 0600, NULL));
}

static MilterPrivsepAccess *access_for(const char *policy)
{
    static const char *const names[] = {"keys/one", "keys-too/one", "state/one", "other"};
    g_autofree char *path = in_folder("policy");

    if (geteuid() != 0) {
        g_test_skip("only root can make files that are root's");
        return NULL;
    }
    make_file("policy", policy);
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++)
        make_file(names[i], "");
    return milter_privsep_access_new(path);
}

static bool opens(const MilterPrivsepAccess *allowed, const char *name)
{
    g_autofree char *path = in_folder(name);
    g_autoptr(GError) refusal = NULL;
    int fd = milter_privsep_access_open(allowed, path, &refusal);

    if (fd < 0)
        g_assert_cmpint(errno, ==, EACCES);
    g_assert_cmpint(refusal != NULL, ==, fd < 0);
    return fd >= 0 && close(fd) == 0;
}

static void test_only_what_the_policy_names_is_opened(void)
{
    g_autoptr(MilterPrivsepAccess) allowed = access_for(POLICY);

    if (!allowed)
        return;
    g_assert_true(opens(allowed, "policy") && opens(allowed, "keys") && opens(allowed, "keys/one"));
    g_assert_false(opens(allowed, "other"));
    g_assert_false(opens(allowed, "keys/../other"));
    g_assert_false(opens(allowed, "keys/.."));
    g_assert_false(opens(allowed, "keys-too/one"));
    g_assert_false(opens(allowed, "state/one"));
}

static void test_invalid_policy_allows_only_itself(void)
{
    g_autoptr(MilterPrivsepAccess) allowed = access_for(POLICY "mistake = yes\n");

    if (!allowed)
        return;
    g_assert_true(opens(allowed, "policy"));
    g_assert_false(opens(allowed, "keys/one"));
}

static void test_loop_of_links_is_refused(void)
{
    g_autoptr(MilterPrivsepAccess) allowed = access_for(POLICY);
    g_autofree char *loop = in_folder("keys/loop");

    if (!allowed)
        return;
    g_assert_cmpint(symlink("loop", loop), ==, 0);
    g_assert_false(opens(allowed, "keys/loop"));
    g_assert_cmpint(g_unlink(loop), ==, 0);
}

static void test_list_is_opened_only_if_nobody_but_root_could_have_included_it(void)
{
    g_autofree char *table = g_strdup_printf("staff: anna, :include:%s/list\n", folder);
    g_autofree char *list = g_strdup_printf(":include:%s/inner\n", folder), *list_path = in_folder("list");

    make_file("aliases", table);
    make_file("list", list);
    make_file("inner", "bob\n");

    g_autoptr(MilterPrivsepAccess) allowed = access_for(POLICY "aliases = aliases.db\n");
    if (!allowed)
        return;
    g_assert_true(opens(allowed, "aliases") && opens(allowed, "list") && opens(allowed, "inner"));
    g_assert_false(opens(allowed, "other"));

    g_assert_cmpint(chown(list_path, 1, 1), ==, 0);
    g_autoptr(MilterPrivsepAccess) with_users_list = access_for(POLICY "aliases = aliases.db\n");
    g_assert_true(opens(with_users_list, "list"));
    g_assert_false(opens(with_users_list, "inner"));
}

static int remove_item(const char *path, const struct stat *status G_GNUC_UNUSED, int kind G_GNUC_UNUSED,
                       struct FTW *place G_GNUC_UNUSED)
{
    return remove(path);
}

int main(int argc, char **argv)
{
    umask(077);
    g_test_init(&argc, &argv, NULL);
    folder = g_dir_make_tmp("sealgate-access-XXXXXX", NULL);
    ADD_TEST(only_what_the_policy_names_is_opened);
    ADD_TEST(invalid_policy_allows_only_itself);
    ADD_TEST(loop_of_links_is_refused);
    ADD_TEST(list_is_opened_only_if_nobody_but_root_could_have_included_it);

    int status = g_test_run();
    nftw(folder, remove_item, 8, FTW_DEPTH | FTW_PHYS);
    return status;
}
