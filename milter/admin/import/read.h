/* Finds the files of an import, and reads each of them with its password. */
#pragma once

#include "milter/admin/import/batch.h"

/* Fills the import's `files` and `has_many`. A file that cannot be read gets an error of its own. */
MUST_USE bool admin_import_read(AdminBatch *batch, GError **error);
