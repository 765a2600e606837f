#include "tests/unit/milter/fixture.h"

#include "milter/gateway/planner.h"
#include "tests/unit/smime/support.h"

static void assert_plan(const MilterGateway *gateway, RecipientDescription *describe, const PlanCase *row)
{
    g_autoptr(MilterMessage) message =
        milter_message_new(row->sender ? row->sender : "alice@a.example", NULL);
    g_autoptr(GError) error = NULL;

    milter_message_add_recipient(message, row->to, NULL);
    message->submitted = !row->received;
    message->login = g_strdup(row->login);
    smime_entity_free(message->entity);
    message->entity = entity_of(row->text);

    g_autoptr(MilterPlan) plan = milter_plan_message(gateway, message, &error);
    g_autofree char *got =
        plan ? describe(milter_plan_recipient(plan, 0)) : g_strconcat("error: ", error->message, NULL);
    if (!g_pattern_match_simple(row->expected, got))
        g_test_fail_printf("to %s, %.200s: \"%s\" is not \"%s\"", row->to, row->text, got, row->expected);
}

MilterGateway *gateway_with(const char *policy)
{
    g_autofree char *text =
        g_strconcat("[gateway]\nlocal_domains = a.example, *.a.example\nstate = state\n"
                    "identities = ours\npeers = theirs\ntrust = roots\nrevocation = off\n",
                    policy, NULL);
    g_autoptr(GError) error = NULL;

    shell("mkdir -p ours theirs roots");
    g_assert_true(g_file_set_contents("policy", text, -1, NULL));
    MilterGateway *gateway = milter_gateway_load("policy", &error);
    g_assert_no_error(error);
    return gateway;
}

void mock_postconf(void)
{
    g_autofree char *folder = g_get_current_dir();
    g_autofree char *path = g_strconcat(folder, "/bin:", g_getenv("PATH"), NULL);

    shell("mkdir bin postfix\n"
          "echo '#!/bin/sh\ncase $* in *-Mx) cat postfix/master.cf;; *) cat postfix/main.cf;; esac' "
          ">bin/postconf\n"
          "chmod +x bin/postconf");
    g_setenv("PATH", path, true);
}

void assert_plans(const char *policy, RecipientDescription *describe, const PlanCase *cases)
{
    g_autoptr(MilterGateway) gateway = gateway_with(policy);

    for (; cases->to && !g_test_failed(); cases++)
        assert_plan(gateway, describe, cases);
}
