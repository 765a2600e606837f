/* Takes a correspondent's encryption certificate from a saved signed message, or from its signature alone
 * (smime.p7s). A signature does not cover the certificates that come with it, and anybody can add some. So
 * only those are taken that are shown to belong to the signer. */
#pragma once

#include "milter/admin/import/batch.h"

/* If the file is a message, sets its `is_message`, and either its certificates or its error. */
void admin_import_read_message(AdminBatch *batch, AdminImportFile *file);
