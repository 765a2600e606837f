/* The registry of profiles, and look-ups by name and by key. */
#include "cms/profile/profile.h"

#include "base/spelling.h"
#include "cms/profile/bign.h"
#include "cms/profile/dstu.h"
#include "cms/profile/gost.h"
#include "cms/profile/intl.h"
#include "cms/profile/sm.h"

const CmsProfile *const cms_profiles[] = {&cms_profile_intl,
                                          &cms_profile_gost,
                                          &cms_profile_sm,
                                          &cms_profile_sm_35275,
                                          &cms_profile_bign,
                                          &cms_profile_dstu,
                                          NULL};

static void add_word(GPtrArray *words, const char *word)
{
    if (!g_ptr_array_find_with_equal_func(words, word, g_str_equal, NULL))
        g_ptr_array_add(words, (char *)word);
}

static GPtrArray *words_new(void)
{
    return g_ptr_array_new_null_terminated(8, NULL, true);
}

const char *const *cms_profile_names(void)
{
    static GPtrArray *names;

    if (g_once_init_enter(&names)) {
        GPtrArray *words = words_new();
        for (const CmsProfile *const *profile = cms_profiles; *profile; profile++)
            add_word(words, (*profile)->name);
        g_once_init_leave(&names, words);
    }
    return (const char *const *)names->pdata;
}

const char *const *cms_profile_cipher_names(void)
{
    static GPtrArray *names;

    if (g_once_init_enter(&names)) {
        GPtrArray *words = words_new();
        CMS_EACH_ROW (profile, cipher, ciphers)
            if (cipher->send)
                add_word(words, cipher->name);
        g_once_init_leave(&names, words);
    }
    return (const char *const *)names->pdata;
}

const CmsProfile *cms_profile_named(const char *name, GError **error)
{
    for (const CmsProfile *const *profile = cms_profiles; *profile; profile++)
        if (g_ascii_strcasecmp((*profile)->name, name) == 0)
            return *profile;

    g_autofree char *advice = spelling_advice(name, cms_profile_names());
    return fail_null(error, ERROR_USAGE, "unknown profile \"%s\"; %s", name, advice);
}

/* A search for a row by the name that a user typed. It collects the other names for the error message. */
typedef struct {
    const CmsProfile *profile;
    const char *role, *name;
    GPtrArray *passed;
} Search;

static bool is_sought(const Search *search, const char *name, bool sent)
{
    if (sent)
        add_word(search->passed, name);
    return sent && (!search->name || g_ascii_strcasecmp(name, search->name) == 0);
}

static void *not_found(const Search *search, GError **error)
{
    g_autofree char *list = g_strjoinv(", ", (char **)search->passed->pdata);

    return fail_null(error, ERROR_USAGE, "profile %s does not send the %s \"%s\"; choose from %s",
                     search->profile->name, search->role, search->name, list);
}

const CmsCipher *cms_profile_cipher(const CmsProfile *profile, const char *name, unsigned variants,
                                    GError **error)
{
    g_autoptr(GPtrArray) passed = words_new();
    Search search = {profile, "cipher", name, passed};

    for (const CmsCipher *cipher = profile->ciphers; cipher->name; cipher++)
        if (is_sought(&search, cipher->name, cipher->send && !(cipher->variant & ~variants)))
            return cipher;
    return not_found(&search, error);
}

const CmsMac *cms_profile_mac(const CmsProfile *profile, const char *name, GError **error)
{
    g_autoptr(GPtrArray) passed = words_new();
    Search search = {profile, "MAC", name, passed};

    for (const CmsMac *mac = profile->macs; mac->name; mac++)
        if (is_sought(&search, mac->name, mac->send))
            return mac;
    return not_found(&search, error);
}

const CmsDigest *cms_profile_digest(const CmsProfile *profile, const char *name, GError **error)
{
    g_autoptr(GPtrArray) passed = words_new();
    Search search = {profile, "digest", name, passed};

    for (const CmsDigest *digest = profile->digests; digest->name; digest++)
        if (is_sought(&search, digest->name, digest->send))
            return digest;
    return not_found(&search, error);
}

bool cms_profile_check_variants(unsigned variants, char **names, GError **error)
{
    for (const CmsProfile *const *profile = cms_profiles; *profile; profile++) {
        unsigned unmet = variants & (*profile)->own_variants;

        for (char **name = names; name && *name; name++)
            unmet = cms_profile_named(*name, NULL) == *profile ? 0 : unmet;
        if (unmet)
            return fail(error, ERROR_USAGE, "the variant %s needs the profile %s",
                        cms_variant_names[g_bit_nth_lsf(unmet, -1)], (*profile)->name);
    }
    return true;
}

bool cms_profile_has_key(const CmsProfile *profile, const EVP_PKEY *key)
{
    for (const CmsSignatureScheme *scheme = profile->signatures; scheme->name; scheme++)
        if (scheme->send && EVP_PKEY_is_a(key, scheme->key_type))
            return true;
    for (const CmsKeyScheme *scheme = profile->key_schemes; scheme->name; scheme++)
        if (scheme->send && EVP_PKEY_is_a(key, scheme->key_type))
            return true;
    return false;
}

const CmsProfile *cms_profile_of_key(const EVP_PKEY *key)
{
    for (const CmsProfile *const *profile = cms_profiles; key && *profile; profile++)
        if (cms_profile_has_key(*profile, key))
            return *profile;
    return NULL;
}

const CmsProfile *cms_profile_for_key(const CmsProfile *wanted, const EVP_PKEY *key, GError **error)
{
    const CmsProfile *own = cms_profile_of_key(key);

    if (!own)
        return fail_null(error, ERROR_UNSUPPORTED, "unsupported algorithm: no profile sends with %s keys",
                         EVP_PKEY_get0_type_name(key));
    if (wanted && !cms_profile_has_key(wanted, key))
        return fail_null(error, ERROR_USAGE, "the key is %s, of profile %s, not of profile %s",
                         EVP_PKEY_get0_type_name(key), own->name, wanted->name);
    return wanted ? wanted : own;
}

const char *cms_profile_algorithm_name(const char *oid)
{
    CMS_EACH_ROW (profile, row, ciphers)
        if (g_str_equal(row->oid, oid))
            return row->name;
    CMS_EACH_ROW (profile, row, digests)
        if (g_str_equal(row->oid, oid))
            return row->name;
    CMS_EACH_ROW (profile, row, macs)
        if (g_str_equal(row->oid, oid))
            return row->name;
    CMS_EACH_ROW (profile, row, key_wraps)
        if (g_str_equal(row->oid, oid))
            return row->name;
    return NULL;
}
