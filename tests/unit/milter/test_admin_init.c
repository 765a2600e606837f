/* The first policy, and the lines for the MTA. */
#include "milter/admin/init.h"
#include "tests/unit/milter/fixture.h"

#include <sys/stat.h>

static bool has_line(const GPtrArray *lines, const char *pattern)
{
    for (unsigned i = 0; i < lines->len; i++)
        if (g_pattern_match_simple(pattern, lines->pdata[i]))
            return true;
    return false;
}

static void sendmail_site_gets_a_policy_and_a_free_local_port(void)
{
    AdminInitRequest request = {"site/policy", LIST("A.example", "a.example", "b.example"), ADMIN_SENDMAIL,
                                .reinject = "127.0.0.1:10025"};
    g_auto(AdminInit) init = {0};
    mode_t mask = umask(077);

    assert_passes(admin_init(&request, &init, &error));
    g_assert_cmpuint(umask(mask), ==, 077);
    assert_list(g_strdupv(init.config->local_domains), "a.example b.example");
    shell("test $(stat -c %%a site/policy) = 640; test -d site/identities; test -d site/trust");
    g_assert_true(
        g_pattern_match_simple("*Name=REINJECT, Addr=127.0.0.1, Port=10025*", init.sendmail->settings));
    g_assert_true(g_pattern_match_simple("*TCP $h 10024*", init.sendmail->submit));
    g_assert_null(init.postfix_commands);
}

static void postfix_site_gets_a_policy_that_fits_its_settings(void)
{
    AdminInitRequest request = {"policy", LIST("a.example"), ADMIN_POSTFIX};
    g_auto(AdminInit) init = {0};

    mock_postconf();
    shell("cd postfix; echo smtp inet n - n - - smtpd >master.cf\n"
          "printf 'queue_directory = /queue\\ncontent_filter = smtp:127.0.0.1:10026\\n' >main.cf");
    assert_passes(admin_init(&request, &init, &error));
    g_assert_false(init.postconf_missing);
    g_assert_cmpstr(init.config->socket, ==, "unix:/queue/sealgate/milter.sock");
    g_assert_cmpuint(init.config->reinject.port, ==, 10027);
    g_assert_true(has_line(init.postfix_commands, "postconf -e 'smtpd_milters=*sealgate*"));
    g_assert_null(init.sendmail);
}

static void refused_request_changes_no_file(void)
{
    const struct {
        AdminInitRequest request;
        const char *text;
    } cases[] = {
        {{"old", LIST("a.example"), ADMIN_SENDMAIL}, "exists"},
        {{"site/", LIST("a.example"), ADMIN_SENDMAIL}, "name of a file"},
        {{"site/policy", NULL, ADMIN_SENDMAIL}, "required"},
        {{"site/policy", LIST("*"), ADMIN_SENDMAIL}, "your own domain"},
        {{"site/policy", LIST("a.example,b.example"), ADMIN_SENDMAIL}, "one domain"},
        {{"site/policy", LIST("a.example"), ADMIN_SENDMAIL, .socket = "nonsense"}, "--socket"},
        {{"site/policy", LIST("a.example"), ADMIN_SENDMAIL, .state = "a\nuser = root"}, "line breaks"},
    };

    shell("echo kept >old");
    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_auto(AdminInit) init = {0};

        assert_refused(admin_init(&cases[i].request, &init, &error), ERROR_USAGE, cases[i].text);
    }
    shell("test $(cat old) = kept; test ! -e site; test ! -e identities");
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(sendmail_site_gets_a_policy_and_a_free_local_port),
        TEST(postfix_site_gets_a_policy_that_fits_its_settings),
        TEST(refused_request_changes_no_file),
        {0},
    };

    smime_init();
    return run_tests(argc, argv, tests);
}
