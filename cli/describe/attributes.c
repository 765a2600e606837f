#include "cli/describe/attributes.h"

#include "cms/algorithm/digest.h"

void cli_describe_digest(CliReport *parent, const CmsAlgorithm *digest)
{
    const CmsDigest *known = cms_digest_find(digest, NULL);

    cli_report_oid(parent, "digest", known ? known->name : NULL, digest->oid);
}

void cli_describe_attributes(CliReport *parent, const char *key, const char *item,
                             const CmsAttributes *attributes)
{
    CliReport *list = cli_report_list(parent, key, item);

    for (unsigned i = 0; attributes->items && i < attributes->items->len; i++)
        cli_report_oid(list, NULL, NULL, g_array_index(attributes->items, CmsAttribute, i).oid);
}
