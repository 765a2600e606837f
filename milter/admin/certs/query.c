#include "milter/admin/certs/query.h"

#include "base/address.h"
#include "base/text.h"
#include "base/warning.h"

#include <string.h>

enum {
    FINGERPRINT_DIGITS_MIN = 8,
    PATTERN_SIZE_MAX = 1024,
};

bool admin_cert_query_select(AdminCertQuery *query, const char *selector, GError **error)
{
    query->selector = g_strdup(selector);
    if (address_is_glob(selector) && strlen(selector) > PATTERN_SIZE_MAX)
        return fail(error, ERROR_USAGE, "a pattern may have at most %d bytes", PATTERN_SIZE_MAX);
    if (selector[0] == '@')
        return fail(error, ERROR_USAGE, "\"%s\" is not an address; for the whole domain, give '*%s'",
                    selector, selector);
    if (strchr(selector, '@') || address_is_glob(selector)) {
        query->address = address_normalize(selector);
        return true;
    }

    g_auto(GStrv) groups = g_strsplit_set(selector, ": ", -1);
    query->fingerprint = g_strjoinv("", groups);
    for (char *at = query->fingerprint; *at; at++)
        *at = g_ascii_toupper(*at);

    size_t digits = strspn(query->fingerprint, "0123456789ABCDEF");
    return (digits >= FINGERPRINT_DIGITS_MIN && !query->fingerprint[digits])
        || fail(error, ERROR_USAGE,
                "\"%s\" is neither an address, nor a pattern such as '*@bank.example', nor the first %d or "
                "more digits of a fingerprint",
                selector, FINGERPRINT_DIGITS_MIN);
}

void admin_cert_query_clear(AdminCertQuery *query)
{
    g_clear_pointer(&query->selector, g_free);
    g_clear_pointer(&query->address, g_free);
    g_clear_pointer(&query->fingerprint, g_free);
}

bool admin_cert_query_is_pattern(const AdminCertQuery *query)
{
    return query->address && address_is_glob(query->address);
}

ConfigPerson *admin_cert_query_person(const AdminCertQuery *query, const MilterGateway *gateway)
{
    g_autoptr(GError) trouble = NULL;

    if (!query->address || admin_cert_query_is_pattern(query))
        return NULL;

    ConfigPerson *person = milter_people_ask(gateway->people, query->address, &trouble);
    if (person)
        return person;
    warning_report("the aliases in the directory are left out: %s", trouble->message);
    return milter_people_find(gateway->people, query->address);
}

static bool has_address(const AdminCertQuery *query, const ConfigPerson *person, char *const *addresses)
{
    for (char *const *address = addresses; *address; address++)
        if (g_str_equal(*address, query->address)
            || (address_is_glob(*address) && text_matches(*address, query->address))
            || (admin_cert_query_is_pattern(query) && text_matches(query->address, *address)))
            return true;
    return person && config_person_is_named(person, addresses);
}

bool admin_cert_query_matches(const AdminCertQuery *query, const ConfigPerson *person, X509 *cert,
                              char *const *addresses)
{
    g_autofree char *fingerprint = query->fingerprint ? pki_cert_fingerprint(cert) : NULL;

    return (!query->address || has_address(query, person, addresses))
        && (!query->expires_before || pki_cert_not_after(cert) < query->expires_before)
        && (!fingerprint || g_str_has_prefix(fingerprint, query->fingerprint));
}

bool admin_cert_query_fail_unmatched(const AdminCertQuery *query, const MilterGateway *gateway,
                                     const char *problem, GError **error)
{
    g_autoptr(ConfigPerson) person = admin_cert_query_person(query, gateway);

    if (!person || person->is_list || g_str_equal(person->main, query->address))
        return fail(error, ERROR_NO_KEY, "%s", problem);
    return fail(error, ERROR_NO_KEY, "%s; its mail goes to %s, so give that address if you mean that person",
                problem, person->main);
}
