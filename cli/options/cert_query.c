#include "cli/options/cert_query.h"

#include "milter/admin/certs/status.h"

bool cli_cert_query_parse(AdminCertQuery *query, const char *selector, char *const *statuses, GError **error)
{
    for (; statuses && *statuses; statuses++) {
        g_auto(GStrv) words = g_strsplit(*statuses, ",", -1);

        for (unsigned i = 0, bit; i == 0 || words[i]; i++) {
            if (!cli_choose("--status", words[i] ? g_strstrip(words[i]) : "", admin_status_names, &bit,
                            error))
                return false;
            query->statuses |= 1u << bit;
        }
    }
    return !selector || admin_cert_query_select(query, selector, error);
}
