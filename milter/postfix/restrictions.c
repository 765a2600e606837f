/* What smtpd's lists of restrictions do to a client that has not logged in. Tables are not read. */
#include "milter/postfix/audit_private.h"

#include <string.h>

/* Addresses for documentation (RFC 5737, RFC 3849), which are in no site's own networks. */
static const char *const outsiders[] = {"198.51.100.213", "2001:db8:5ea1::1"};

const char *const postfix_restriction_lists[] = {"smtpd_client_restrictions",      "smtpd_helo_restrictions",
                                                 "smtpd_sender_restrictions",      "smtpd_relay_restrictions",
                                                 "smtpd_recipient_restrictions",   "smtpd_data_restrictions",
                                                 "smtpd_end_of_data_restrictions", NULL};

PostfixAnswer postfix_networks_hold(const char *networks, const char *client)
{
    g_autoptr(GPtrArray) items = postfix_split(networks);
    PostfixAnswer otherwise = POSTFIX_NO;

    for (unsigned i = 0; i < items->len; i++) {
        char *item = items->pdata[i], *network = item + (*item == '!');

        if (config_trusts_client(&(Config){.trusted_networks = (char *[]){network, NULL}}, client))
            return *item == '!' ? otherwise : POSTFIX_YES;
        if (*network == '/' || (g_ascii_isalpha(*network) && strchr(network, ':')))
            otherwise = POSTFIX_PERHAPS;
    }
    return otherwise;
}

static bool is_one_of(const char *word, const char *one, const char *other)
{
    return g_ascii_strcasecmp(word, one) == 0 || g_ascii_strcasecmp(word, other) == 0;
}

/* Restrictions that may refuse the copy of an acceptable message, as the copy comes without a login and
 * without TLS. */
static bool may_refuse_a_copy(const char *word)
{
    return strchr(word, ':') || g_str_has_suffix(word, "_sender_login_mismatch")
        || g_str_equal(word, "reject_plaintext_session");
}

static PostfixAnswer walk(const PostfixAudit *audit, const PostfixService *service, const char *list,
                          const char *client, bool relaying)
{
    g_autoptr(GPtrArray) words = postfix_get_list(audit->settings, service, list);
    PostfixAnswer ours = postfix_networks_hold(postfix_get(audit->settings, service, "mynetworks"), client);
    bool may_have_passed = false, may_have_failed = false;

    for (unsigned i = 0; i < words->len; i++) {
        const char *word = words->pdata[i];
        bool asks_networks = g_ascii_strcasecmp(word, "permit_mynetworks") == 0;

        if (g_ascii_strcasecmp(word, "warn_if_reject") == 0)
            i++;
        else if (g_ascii_strcasecmp(word, "permit") == 0 || (asks_networks && ours == POSTFIX_YES))
            break;
        else if (is_one_of(word, "reject", "defer")
                 || (relaying && is_one_of(word, "reject_unauth_destination", "defer_unauth_destination")))
            return may_have_passed ? POSTFIX_PERHAPS : POSTFIX_NO;
        may_have_passed |= strchr(word, ':') || (asks_networks && ours == POSTFIX_PERHAPS);
        may_have_failed |= relaying && may_refuse_a_copy(word);
    }
    return may_have_failed ? POSTFIX_PERHAPS : POSTFIX_YES;
}

PostfixAnswer postfix_lets_relay(const PostfixAudit *audit, const PostfixService *service, const char *list,
                                 const char *client)
{
    return walk(audit, service, list, client, true);
}

bool postfix_admits_outsiders(const PostfixAudit *audit, const PostfixListener *listener)
{
    for (size_t i = 0; !listener->is_local && i < G_N_ELEMENTS(outsiders); i++) {
        const char *const *list = postfix_restriction_lists;

        while (*list && walk(audit, listener->service, *list, outsiders[i], false) == POSTFIX_YES)
            list++;
        if (!*list)
            return true;
    }
    return false;
}
