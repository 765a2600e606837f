#include "cli/options/cades.h"

#include "base/text.h"
#include "cli/options/parse.h"

static bool read_grace(const char *text, int64_t *seconds, GError **error)
{
    if (!text || text_duration(text, seconds, error))
        return true;
    g_prefix_error(error, "--grace: ");
    return false;
}

bool cli_cades_read(CliCades *cades, const CliCadesOptions *given, GError **error)
{
    unsigned level;

    if (!cli_choose("--cades", given->level, cms_cades_level_words, &level, error))
        return false;
    if (!given->policy && (given->policy_uri || given->policy_file))
        return fail(error, ERROR_USAGE, "%s needs --policy, the policy's OID",
                    given->policy_uri ? "--policy-uri" : "--policy-file");
    *cades = (CliCades){level, {given->policy, given->policy_uri}, given->authority, given->authority_digest};
    return (!given->policy || cli_check_oid("--policy", given->policy, error))
        && read_grace(given->grace, &cades->grace, error)
        && (!given->policy_file || (cades->policy.document = text_read_file(given->policy_file, error)));
}

void cli_cades_clear(CliCades *cades)
{
    g_clear_pointer(&cades->policy.document, g_bytes_unref);
}

bool cli_cades_check_raising(const CliCades *cades, const CliTrustOptions *trust, GError **error)
{
    if (cades->authority && !trust->online)
        return fail(error, ERROR_USAGE,
                    "--tsa needs --online, as sealgate does not use the network without it");
    return trust->anchors || cades->level < CMS_CADES_T
        || fail(error, ERROR_USAGE, "--cades %s needs --ca, with the root of the time-stamp authority%s",
                cms_cades_level_words[cades->level], cades->level > CMS_CADES_T ? " and of the signer" : "");
}

bool cli_cades_check_signing(const CliCades *cades, const CliTrustOptions *trust, GError **error)
{
    if (cades->policy.oid && cades->level < CMS_CADES_EPES)
        return fail(error, ERROR_USAGE, "--policy needs --cades epes or a higher level");
    if (!cades->policy.oid && cades->level == CMS_CADES_EPES)
        return fail(error, ERROR_USAGE, "--cades epes needs --policy, the signature policy's OID");
    if ((cades->authority || cades->authority_digest) && cades->level < CMS_CADES_T)
        return fail(error, ERROR_USAGE, "%s needs --cades t or a higher level",
                    cades->authority ? "--tsa" : "--tsa-digest");
    if (!cades->authority && cades->level >= CMS_CADES_T)
        return fail(error, ERROR_USAGE, "--cades %s needs --tsa, the URL of a time-stamp authority",
                    cms_cades_level_words[cades->level]);
    return cli_cades_check_raising(cades, trust, error);
}
