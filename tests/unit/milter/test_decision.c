/* The stable names, and the cause that an error gives. */
#include "milter/gateway/decision.h"

#include <string.h>

static void add_name(GHashTable *seen, const char *name)
{
    g_assert_nonnull(name);
    g_assert_true(g_regex_match_simple("^[a-z]+([+-][a-z]+)*$", name, 0, 0));
    g_assert_true(g_hash_table_add(seen, (char *)name));
}

static void test_every_value_has_a_name_of_its_own(void)
{
    g_autoptr(GHashTable) seen = g_hash_table_new(g_str_hash, g_str_equal);

    for (MilterAction action = MILTER_ACTION_PASS; action < MILTER_ACTIONS; action++)
        add_name(seen, milter_action_name(action));
    g_hash_table_remove_all(seen);
    for (MilterCause cause = MILTER_CAUSE_NONE + 1; cause < MILTER_CAUSES; cause++)
        add_name(seen, milter_cause_name(cause));
    g_hash_table_remove_all(seen);
    for (MilterVerdict verdict = MILTER_VERDICT_UNSET + 1; verdict < MILTER_VERDICTS; verdict++)
        add_name(seen, milter_verdict_name(verdict));
    g_assert_null(milter_cause_name(MILTER_CAUSE_NONE));
    g_assert_null(milter_verdict_name(MILTER_VERDICT_UNSET));
}

static void test_cause_comes_from_code_and_detail_and_never_from_the_message(void)
{
    static const struct {
        ErrorCode code;
        ErrorDetail detail;
        const char *cause;
    } cases[] = {
        {ERROR_UNTRUSTED, ERROR_DETAIL_NONE, "untrusted"},
        {ERROR_UNTRUSTED, ERROR_DETAIL_EXPIRED, "certificate-expired"},
        {ERROR_REVOKED, ERROR_DETAIL_NONE, "certificate-revoked"},
        {ERROR_NO_STATUS, ERROR_DETAIL_NONE, "revocation-unavailable"},
        {ERROR_LIMIT, ERROR_DETAIL_NONE, "limit"},
        {ERROR_LIMIT, ERROR_DETAIL_MTA_LIMIT, "too-large"},
        {ERROR_USAGE, ERROR_DETAIL_NONE, "configuration"},
        {ERROR_SYSTEM, ERROR_DETAIL_NONE, "system-error"},
        {ERROR_SYSTEM, ERROR_DETAIL_STORE, "store-unavailable"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GError) error = NULL;

        error_set(&error, cases[i].code, "expired, revoked and past a limit");
        error_set_detail(&error, cases[i].detail);
        g_assert_cmpstr(milter_cause_name(milter_cause_of_error(error)), ==, cases[i].cause);
    }
}

static void test_error_of_another_library_is_a_system_error(void)
{
    g_autoptr(GError) error = g_error_new(G_THREAD_ERROR, ERROR_REVOKED, "no thread");

    error_set_detail(&error, ERROR_DETAIL_STORE);
    g_assert_cmpint(milter_cause_of_error(error), ==, MILTER_CAUSE_SYSTEM_ERROR);
}

static void test_first_detail_stays_through_a_prefix_and_a_copy(void)
{
    g_autoptr(GError) error = NULL;

    error_set(&error, ERROR_SYSTEM, "/var/lib/sealgate/store.sqlite is locked");
    g_assert_null(strstr(milter_public_text_of_error(error), "store"));
    error_set_detail(&error, ERROR_DETAIL_STORE);
    g_prefix_error(&error, "while signing: ");
    error_set_detail(&error, ERROR_DETAIL_TIMESTAMP);

    g_autoptr(GError) copy = g_error_copy(error);
    g_assert_cmpint(milter_cause_of_error(copy), ==, MILTER_CAUSE_STORE_UNAVAILABLE);
    g_assert_cmpstr(milter_public_text_of_error(copy), ==, "the certificate store cannot be used");
}

#define ADD(name) g_test_add_func("/decision/" #name, test_##name)

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD(every_value_has_a_name_of_its_own);
    ADD(cause_comes_from_code_and_detail_and_never_from_the_message);
    ADD(error_of_another_library_is_a_system_error);
    ADD(first_detail_stays_through_a_prefix_and_a_copy);
    return g_test_run();
}
