/* What a new certificate or request says about its subject. */
#pragma once

#include "pki/cert/cert.h"

typedef enum {
    PKI_ISSUE_BOTH,
    PKI_ISSUE_SIGN,
    PKI_ISSUE_ENCRYPT,
    PKI_ISSUE_CA,
} PkiIssueUsage;

/* Details of a certificate that some national software expects. All zero gives the usual form. */
typedef struct {
    const char *key_id_digest; /* EVP's name, in place of SHA-1 */
    bool agreement_only;       /* keyAgreement, without keyEncipherment */
} PkiIssueStyle;

typedef struct {
    EVP_PKEY *key;    /* public */
    const char *name; /* the common name, in UTF-8; if NULL, the first address */
    char **addresses; /* NULL-terminated; may be NULL */
    PkiIssueUsage usage;
    int64_t not_before, not_after;
    PkiIssueStyle style;
} PkiSubject;

/* These encode its names, and fail with ERROR_USAGE for a bad name. */
X509_NAME *pki_subject_name(const PkiSubject *subject, GError **error);
/* Empty if the subject has no address. */
GENERAL_NAMES *pki_subject_alt_names(const PkiSubject *subject, GError **error);
