/* What a check finds in a gateway and in its Postfix. */
#include "milter/admin/check.h"
#include "tests/unit/milter/fixture.h"

#include <string.h>

/* The one finding whose problem has this text. */
static const Finding *finding_with(const GPtrArray *findings, const char *text)
{
    const Finding *found = NULL;

    for (unsigned i = 0; i < findings->len; i++) {
        const Finding *finding = findings->pdata[i];

        if (strstr(finding->problem, text)) {
            g_assert_null(found);
            found = finding;
        }
    }
    g_assert_nonnull(found);
    return found;
}

static void assert_warning(const GPtrArray *findings, const char *problem, const char *remedy)
{
    const Finding *finding = finding_with(findings, problem);

    g_assert_cmpint(finding->severity, ==, FINDING_WARNING);
    g_assert_nonnull(strstr(finding->remedy, remedy));
    g_assert_null(strstr(finding->problem, remedy));
}

static void healthy_gateway_is_counted_and_has_no_findings(void)
{
    g_auto(AdminCheck) check = {0};

    shell("mkdir ours theirs roots; ca root root -days 99; for name in alice bob carol; do user $name root "
          "-days 99; done\n"
          "chmod 600 alice.key; mv alice.* ours; mv bob.pem carol.pem theirs; mv root.pem roots");
    g_autoptr(MilterGateway) gateway =
        gateway_with("reinject = 127.0.0.1:10026\n[rule all]\nsign = if-possible\n");

    assert_passes(admin_check(gateway, &check, &error));
    g_assert_cmpuint(check.findings->len, ==, 0);
    g_assert_cmpuint(check.rules, ==, 1);
    g_assert_cmpuint(check.identities, ==, 1);
    g_assert_cmpuint(check.peers, ==, 2);
    g_assert_cmpuint(check.roots, ==, 1);
}

static void findings_keep_problem_and_remedy_apart(void)
{
    g_auto(AdminCheck) check = {0};

    shell("mkdir ours theirs roots; ca root root -days 99; ca other other; user bob root -days 5; user eve "
          "other\n"
          "mv bob.pem eve.pem theirs; mv root.pem roots; chmod o+w roots");
    g_autoptr(MilterGateway) gateway = gateway_with("[rule one]\nto = nobody@b.example\nencrypt = required\n"
                                                    "[rule two]\nsign = required\ncipher = aes-128-cbc\n");

    assert_passes(admin_check(gateway, &check, &error));
    assert_warning(check.findings, "bob@a.example expires on", "new one");
    assert_warning(check.findings, "eve@a.example", "[peer]");
    assert_warning(check.findings, "every user can change", "chmod o-w");
    assert_warning(check.findings, "nobody@b.example", "peers");
    assert_warning(check.findings, "no identity", "add a key");
    assert_warning(check.findings, "aliases, lists, forwards", "gate = 127.0.0.1:10028");
    assert_warning(check.findings, "names a cipher", "add \"encrypt\"");
}

static void unknown_user_fails_the_check(void)
{
    g_auto(AdminCheck) check = {0};
    g_autoptr(MilterGateway) gateway = gateway_with("user = no-such-user\n");

    assert_refused(admin_check(gateway, &check, &error), ERROR_USAGE, "no-such-user");
}

static void reload_is_needed_only_if_a_file_is_newer_than_the_socket(void)
{
    g_autoptr(GPtrArray) findings = finding_array_new();
    g_autofree char *folder = g_get_current_dir();
    g_autofree char *policy = g_strdup_printf("socket = unix:%s/socket\n", folder);
    g_autoptr(MilterGateway) gateway = gateway_with(policy);

    admin_check_reload(gateway->config, findings);
    shell("touch -d tomorrow socket");
    admin_check_reload(gateway->config, findings);
    g_assert_cmpuint(findings->len, ==, 0);
    shell("touch -d yesterday socket");
    admin_check_reload(gateway->config, findings);
    assert_warning(findings, "has changed", "reload");
}

static void postfix_that_bypasses_us_is_an_error_with_commands(void)
{
    g_auto(AdminPostfixCheck) check = {0};
    g_autoptr(MilterGateway) gateway = gateway_with("socket = inet:8899@127.0.0.1\n");

    mock_postconf();
    assert_refused(admin_check_postfix(gateway->config, NULL, &check, &error), ERROR_USAGE, "postconf");
    shell("echo config_directory = /etc/mock >postfix/main.cf; echo smtp inet n - n - - smtpd "
          ">postfix/master.cf");
    assert_passes(admin_check_postfix(gateway->config, NULL, &check, &error));
    g_assert_cmpstr(check.folder, ==, "/etc/mock");
    g_assert_cmpuint(check.errors, >, 0);
    g_assert_cmpuint(check.errors, <, check.findings->len);

    const Finding *bypass = finding_with(check.findings, "bypasses sealgate");
    g_assert_cmpint(bypass->severity, ==, FINDING_ERROR);
    g_assert_nonnull(strstr(bypass->commands->pdata[0], "smtpd_milters=inet:127.0.0.1:8899"));
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(healthy_gateway_is_counted_and_has_no_findings),
        TEST(findings_keep_problem_and_remedy_apart),
        TEST(unknown_user_fails_the_check),
        TEST(reload_is_needed_only_if_a_file_is_newer_than_the_socket),
        TEST(postfix_that_bypasses_us_is_an_error_with_commands),
        {0},
    };

    smime_init();
    return run_tests(argc, argv, tests);
}
