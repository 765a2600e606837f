#include "milter/admin/check_store_presence.h"

#include "pki/db/presence.h"

static void note_any(G_GNUC_UNUSED const PkiStored *stored, void *found)
{
    *(bool *)found = true;
}

bool admin_check_store_presence(const MilterGateway *gateway, GPtrArray *findings, GError **error)
{
    g_autofree char *record = pki_record_path(gateway->config->path);
    bool has_certificates = false;

    if (g_file_test(record, G_FILE_TEST_EXISTS)) {
        if (!pki_store_has_vanished(gateway->store, error))
            return true;
        g_prefix_error(error, "mail that needs the store is deferred: ");
        return false;
    }
    if (pki_store_visit(gateway->store, NULL, note_any, &has_certificates, NULL) && has_certificates)
        finding_warn(findings, "run \"sealgate store record\" as root",
                     "%s does not exist, so sealgate would not notice if its store vanished", record);
    return true;
}
