#include "milter/gateway/preshared_keys.h"

#include "base/spelling.h"
#include "base/text.h"
#include "cms/algorithm/key_wrap.h"
#include "cms/profile/options.h"
#include "milter/gateway/archive.h"
#include "pki/keyfile/bundle.h"
#include "pki/keyfile/secret_file.h"

G_DEFINE_AUTOPTR_CLEANUP_FUNC(MilterSecret, milter_secret_free)

MilterSecret *milter_secret_load(const ConfigSecret *section, GError **error)
{
    g_autoptr(MilterSecret) secret = g_new0(MilterSecret, 1);

    secret->section = section;
    secret->id = text_unhex(section->key_id);
    if (!secret->id)
        return fail_null(error, ERROR_USAGE, "key_id takes pairs of hex digits, not \"%s\"", section->key_id);
    secret->shared.id = asn_bytes_of(secret->id);
    return pki_secret_key_read(section->key_file, &secret->shared.key, error) ? g_steal_pointer(&secret)
                                                                              : NULL;
}

void milter_secret_free(MilterSecret *secret)
{
    secret_clear(&secret->shared.key);
    g_clear_pointer(&secret->id, g_bytes_unref);
    g_free(secret);
}

const MilterSecret *milter_secret_named(const GPtrArray *secrets, const char *name)
{
    g_autofree char *wanted = g_utf8_casefold(name, -1);

    for (unsigned i = 0; i < secrets->len; i++) {
        const MilterSecret *secret = secrets->pdata[i];
        g_autofree char *own = g_utf8_casefold(secret->section->section.name, -1);

        if (g_str_equal(own, wanted))
            return secret;
    }
    return NULL;
}

const CmsProfile *milter_secret_profile(const ConfigRule *rule, const MilterResolvedRule *resolved)
{
    CmsOptions options = {resolved->profiles->len > 0 ? resolved->profiles->pdata[0] : NULL,
                          .cipher = rule->ciphers ? rule->ciphers[0] : NULL};

    cms_options_choose_profile(&options);
    return options.profile;
}

static bool refuse_name(const GPtrArray *secrets, const char *name, GError **error)
{
    g_autoptr(GPtrArray) names = g_ptr_array_new_null_terminated(secrets->len + 1, NULL, true);

    if (secrets->len == 0)
        return fail(error, ERROR_USAGE, "there is no section [secret %s]", name);
    for (unsigned i = 0; i < secrets->len; i++)
        g_ptr_array_add(names, ((const MilterSecret *)secrets->pdata[i])->section->section.name);

    g_autofree char *advice = spelling_advice(name, (const char *const *)names->pdata);
    return fail(error, ERROR_USAGE, "there is no section [secret %s]; %s", name, advice);
}

bool milter_secret_check_rule(const GPtrArray *secrets, const ConfigRule *rule,
                              const MilterResolvedRule *resolved, GError **error)
{
    if (!rule->secret)
        return true;

    const MilterSecret *secret = milter_secret_named(secrets, rule->secret);
    g_autoptr(AsnArena) arena = asn_arena_new(limits_default.asn1_depth);
    CmsWrapJob job;
    if (!secret)
        return refuse_name(secrets, rule->secret, error);
    if (rule->encrypt == CONFIG_NO)
        return fail(error, ERROR_USAGE,
                    "it names a secret, but does not encrypt; add \"encrypt = required\"");

    const CmsProfile *profile = milter_secret_profile(rule, resolved);
    return cms_key_wrap_begin(&job, profile, secret->shared.key.size, arena, error)
        && milter_archive_check_profile(resolved->archive, profile, error);
}
