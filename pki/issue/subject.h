/* Encodes the names of a new certificate or request. Bad names are ERROR_USAGE. Private to pki/. */
#pragma once

#include "pki/issue/issue.h"

X509_NAME *pki_subject_name(const PkiSubject *subject, GError **error);
/* Empty if the subject has no address. */
GENERAL_NAMES *pki_subject_alt_names(const PkiSubject *subject, GError **error);
