#include "milter/gateway/resolved_rule.h"

#include "base/text.h"
#include "cms/cades/raise.h"
#include "cms/profile/options.h"
#include "milter/gateway/archive.h"

G_DEFINE_AUTOPTR_CLEANUP_FUNC(MilterResolvedRule, milter_resolved_rule_free)

/* Refuses a cipher that none of the rule's profiles has. Otherwise a default would silently replace it. */
static bool check_ciphers(const GPtrArray *profiles, char **ciphers, GError **error)
{
    for (char **cipher = profiles->len > 0 ? ciphers : NULL; cipher && *cipher; cipher++) {
        bool used = false;

        for (unsigned i = 0; i < profiles->len; i++)
            used = used || cms_profile_cipher(profiles->pdata[i], *cipher, 0, NULL);
        if (!used)
            return cms_profile_cipher(profiles->pdata[0], *cipher, 0, error) != NULL;
    }
    return true;
}

/* Checks that the CAdES settings fit together. The messages use the key names of the policy file. */
static bool check_needs(const Config *config, const ConfigRule *rule, const CmsCadesOptions *cades,
                        GError **error)
{
    const char *word = cms_cades_level_words[cades->level];

    if (!rule->signature_policy && (rule->signature_policy_uri || rule->signature_policy_file))
        return fail(error, ERROR_USAGE,
                    "it describes a signature policy, but does not give its OID; add \"signature_policy\"");
    if (rule->signature_policy && cades->level < CMS_CADES_EPES)
        return fail(error, ERROR_USAGE, "\"signature_policy\" needs \"cades = epes\" or a higher level");
    if (!rule->signature_policy && cades->level == CMS_CADES_EPES)
        return fail(error, ERROR_USAGE, "\"cades = epes\" needs \"signature_policy\", the policy's OID");
    if ((rule->authority.url || rule->authority.digest) && cades->level < CMS_CADES_T)
        return fail(error, ERROR_USAGE, "\"%s\" needs \"cades = t\" or a higher level",
                    rule->authority.url ? "timestamp_authority" : "timestamp_digest");
    if (!cades->authority && cades->level >= CMS_CADES_T)
        return fail(error, ERROR_USAGE, "\"cades = %s\" needs \"timestamp_authority\", here or in [gateway]",
                    word);
    if (config->revocation == CONFIG_REVOCATION_OFF && cades->level >= CMS_CADES_C)
        return fail(error, ERROR_USAGE,
                    "\"cades = %s\" records revocation status, and cannot work with \"revocation = off\"",
                    word);
    if (!config->trust && config->trust_sections->len == 0 && cades->level >= CMS_CADES_T)
        return fail(error, ERROR_USAGE,
                    "\"cades = %s\" needs the time-stamp authority's root; add \"trust\" to [gateway]", word);
    return true;
}

static bool load_cades(const Config *config, const ConfigRule *rule, CmsCadesOptions *cades, GError **error)
{
    const ConfigAuthority *own = &rule->authority;

    cades->level = rule->cades;
    cades->policy = (CmsCadesPolicy){rule->signature_policy, rule->signature_policy_uri};
    if (cades->level >= CMS_CADES_T) {
        cades->authority = own->url ? own->url : config->authority.url;
        cades->authority_digest = own->digest ? own->digest : config->authority.digest;
    }
    return check_needs(config, rule, cades, error)
        && (!rule->signature_policy_file
            || (cades->policy.document = text_read_file(rule->signature_policy_file, error)))
        && cms_cades_check_options(cades, error);
}

/* With a pre-shared key, only one of the rule's profiles is used. milter_secret_check_rule() checks that one.
 */
static bool load_archive(const ConfigRule *rule, const PkiTrust *trust, MilterResolvedRule *resolved,
                         GError **error)
{
    if (rule->also_encrypt_to
        && !(resolved->archive = milter_archive_load(rule->also_encrypt_to, trust, error)))
        return false;
    for (unsigned i = 0; rule->encrypt != CONFIG_NO && !rule->secret && i < resolved->profiles->len; i++)
        if (!milter_archive_check_profile(resolved->archive, resolved->profiles->pdata[i], error))
            return false;
    return true;
}

MilterResolvedRule *milter_resolved_rule_load(const Config *config, const ConfigRule *rule,
                                              const PkiTrust *trust, GError **error)
{
    g_autoptr(MilterResolvedRule) resolved = g_new(MilterResolvedRule, 1);

    *resolved = (MilterResolvedRule){g_ptr_array_new(), .cades.trust = trust};
    for (char **name = rule->profiles; name && *name; name++)
        g_ptr_array_add(resolved->profiles, (void *)cms_profile_named(*name, NULL));
    if (!cms_variants_parse(rule->variants, &resolved->variants, error)
        || !cms_profile_check_variants(resolved->variants, rule->profiles, error)
        || !check_ciphers(resolved->profiles, rule->ciphers, error)
        || !load_cades(config, rule, &resolved->cades, error) || !load_archive(rule, trust, resolved, error))
        return NULL;
    return g_steal_pointer(&resolved);
}

MilterResolvedRule *milter_resolved_rule_copy(const MilterResolvedRule *resolved, const PkiTrust *trust)
{
    MilterResolvedRule *copy = g_memdup2(resolved, sizeof *resolved);

    copy->profiles = g_ptr_array_copy(resolved->profiles, NULL, NULL);
    copy->cades.trust = trust;
    if (copy->cades.policy.document)
        g_bytes_ref(copy->cades.policy.document);
    copy->archive = resolved->archive ? pki_entries_copy(resolved->archive) : NULL;
    return copy;
}

void milter_resolved_rule_free(MilterResolvedRule *resolved)
{
    g_ptr_array_unref(resolved->profiles);
    g_clear_pointer(&resolved->cades.policy.document, g_bytes_unref);
    g_clear_pointer(&resolved->archive, g_ptr_array_unref);
    g_free(resolved);
}

bool milter_resolved_rule_admits(const MilterResolvedRule *resolved, const EVP_PKEY *key)
{
    for (unsigned i = 0; i < resolved->profiles->len; i++)
        if (cms_profile_has_key(resolved->profiles->pdata[i], key))
            return true;
    return resolved->profiles->len == 0;
}

static bool same_policy(const CmsCadesPolicy *a, const CmsCadesPolicy *b)
{
    return g_strcmp0(a->oid, b->oid) == 0 && g_strcmp0(a->uri, b->uri) == 0
        && (a->document && b->document ? g_bytes_equal(a->document, b->document)
                                       : a->document == b->document);
}

bool milter_resolved_rule_same_attributes(const MilterResolvedRule *a, const MilterResolvedRule *b)
{
    return same_policy(&a->cades.policy, &b->cades.policy)
        && g_strcmp0(a->cades.authority, b->cades.authority) == 0
        && g_strcmp0(a->cades.authority_digest, b->cades.authority_digest) == 0;
}
