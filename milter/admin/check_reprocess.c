#include "milter/admin/check_reprocess.h"

#include "base/finding.h"

void admin_check_reprocess(const Config *config, GPtrArray *findings)
{
    if (!config->reprocess_address)
        return;
    if (!config->reinject.host && !config->reinject_inbound.host)
        finding_warn(
            findings, "add \"reinject\" to [gateway]",
            "%s: mail to reprocess_address is deferred, because there is no listener for the answers",
            config->path);
    if (!config->gate.host && !config->aliases)
        finding_warn(findings, "add \"gate\" or \"aliases\" to [gateway]",
                     "%s: sealgate cannot see whether a user's mail is forwarded, so mail that "
                     "reprocess_address has decrypted can leave this site",
                     config->path);
}
