/* Puts keys and certificates where the gateway finds them: private keys and their certificates into the
 * identities folder, roots into the trust folder, and correspondents' certificates into the store. Importing
 * the same again changes nothing. */
#pragma once

#include "milter/admin/import/report.h"

/* Fails only if the request as a whole is wrong, and then writes nothing. Otherwise each file has its own
 * result, and nothing is written for a file that is refused. The gateway that is passed need not see the new
 * files. */
MUST_USE bool admin_import(const MilterGateway *gateway, const AdminImportRequest *request,
                           AdminImport *import, GError **error);
