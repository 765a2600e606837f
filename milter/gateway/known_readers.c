#include "milter/gateway/known_readers.h"

#include "cms/profile/intl.h"
#include "milter/gateway/cert_lookup.h"

/* The certificate is not checked. It only shows which software its owner has, and one that has expired, or
 * is only for signing, shows that too. */
static bool has_certificate(const MilterPlan *plan, MilterSource source, const char *address,
                            const CmsProfile *profile, bool *has, GError **error)
{
    g_autoptr(GPtrArray) entries = milter_lookup_find(plan, source, address, error);

    for (unsigned i = 0; entries && i < entries->len && !*has; i++)
        *has = cms_profile_of_key(pki_cert_key(((const PkiEntry *)entries->pdata[i])->cert, NULL)) == profile;
    return entries != NULL;
}

/* If a verified signature brings no certificate for encryption, the store keeps only its capabilities. */
static bool has_signed(const MilterPlan *plan, const char *address, const CmsProfile *profile, bool *has,
                       GError **error)
{
    const ConfigPerson *person = milter_lookup_known_person(plan, address);
    g_autoptr(GBytes) capabilities = NULL;

    for (unsigned i = 0; plan->gateway->config->learn && !capabilities && i < person->followed; i++)
        if (!pki_store_capabilities(plan->gateway->store, config_person_address(person, i), profile->name,
                                    &capabilities, error))
            return false;
    *has = capabilities != NULL;
    return true;
}

bool milter_may_get_signature(const MilterPlan *plan, const MilterRecipientPlan *recipient,
                              const CmsProfile *profile, bool *may, GError **error)
{
    const Config *config = plan->gateway->config;

    /* A rule with profiles admits no identity in another profile. */
    *may = config->national_signatures == CONFIG_NATIONAL_ALWAYS || profile == &cms_profile_intl
        || recipient->rule->profiles || recipient->encryption.profile == profile;
    /* A colleague's national key is usually the gateway's, and says nothing about the mail program. The
     * gateway does not verify submitted mail, so that program would get the signature. */
    if (*may || config_is_local(config, recipient->address))
        return true;
    if (!has_signed(plan, recipient->address, profile, may, error))
        return false;
    for (MilterSource source = 0; source < MILTER_SOURCES && !*may; source++)
        if (!has_certificate(plan, source, recipient->address, profile, may, error))
            return false;
    return true;
}

char *milter_unknown_reader_text(const CmsProfile *profile)
{
    return g_strdup_printf("the recipient is not known to read %s signatures, and the sender has no usable "
                           "international key; if the recipient reads them, name the profile in the rule",
                           profile->name);
}
