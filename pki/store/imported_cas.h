/* The imported intermediate CAs. Most messages need them, and a national bundle has hundreds. So they are
 * parsed once, and a later call only asks the store whether they are still the same. */
#pragma once

#include "pki/store/store.h"

/* Of X509, each once. Other threads share the array, so do not change it. */
GPtrArray *pki_store_imported_cas(PkiStore *store, GError **error);
