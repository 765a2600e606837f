#include "milter/admin/partners/sticky.h"

#include "base/address.h"
#include "base/text.h"
#include "milter/gateway/cert_lookup.h"
#include "milter/partners/inquiry.h"

#include <string.h>

typedef struct {
    const char *pattern;
    PkiEncryptedVisitor *visitor;
    void *data;
} Listing;

static void visit(const char *address, int64_t since, void *data)
{
    const Listing *listing = data;

    if (text_matches(listing->pattern, address))
        listing->visitor(address, since, listing->data);
}

bool admin_sticky_list(const MilterGateway *gateway, const char *pattern, PkiEncryptedVisitor *visitor,
                       void *data, GError **error)
{
    g_autofree char *normalised = pattern ? address_normalize(pattern) : g_strdup("*");

    return pki_store_visit_encrypted(gateway->store, visit, &(Listing){normalised, visitor, data}, error);
}

static bool find_certificate(const MilterPlan *plan, const char *address, bool *found, GError **error)
{
    for (MilterSource source = 0; source < MILTER_SOURCES && !*found; source++) {
        g_autoptr(GPtrArray) usable = milter_lookup_usable(plan, source, address, error);

        if (!usable)
            return false;
        *found = usable->len > 0;
    }
    return true;
}

bool admin_sticky_release(const MilterGateway *gateway, const char *address, AdminRelease *release,
                          GError **error)
{
    g_auto(MilterInquiry) inquiry = milter_inquiry_open(gateway);
    g_autofree char *normalised = address_normalize(address);

    if (!strchr(normalised, '@') || address_is_glob(normalised))
        return fail(error, ERROR_USAGE, "\"%s\" is not one address; allow plaintext for one person at a time",
                    address);

    const ConfigPerson *person = milter_lookup_person(inquiry.plan, normalised, error);
    if (!person || !find_certificate(inquiry.plan, normalised, &release->has_certificate, error))
        return false;
    release->addresses = g_ptr_array_new_with_free_func(g_free);
    for (unsigned i = 0; i < person->addresses->len; i++)
        g_ptr_array_add(release->addresses, g_strdup(config_person_address(person, i)));
    return pki_store_forget_encrypted(gateway->store, release->addresses, error)
        && (release->addresses->len > 0
            || fail(error, ERROR_NO_KEY, "%s has had no encrypted mail, so encrypt = sticky allows plaintext",
                    address));
}

void admin_release_clear(AdminRelease *release)
{
    g_clear_pointer(&release->addresses, g_ptr_array_unref);
}
