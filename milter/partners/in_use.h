/* Finds the partners' certificates that are in use, and whose end will stop encryption, because no other
 * certificate takes over. Certificates in files, imported ones and approved ones are always in use. A learned
 * one is in use if its address has had encrypted mail, or has an imported certificate. */
#pragma once

#include "milter/gateway/cert_lookup.h"

/* A partner's certificate is shown for this long after it has expired. */
#define MILTER_EXPIRED_SHOWN (30 * 24 * 60 * 60)

typedef struct {
    const char *address; /* a pattern for a domain's certificate */
    const CmsProfile *profile;
    MilterSource source;
    bool approved;
    int64_t not_after;
} MilterLastCert;

/* "file", "imported", "approved" or "learned". */
const char *milter_last_cert_origin(const MilterLastCert *cert);

typedef struct {
    int64_t before;          /* only certificates that end before this time */
    unsigned max;            /* at most this many */
    bool with_old_decisions; /* also imported and approved ones that have expired long ago */
    bool with_files;
    bool asks_directories; /* whether they have a certificate that takes over */
} MilterInUseQuery;

/* Of MilterLastCert, which the array owns: at most one for each address and profile, the earliest end first.
 * It reads the whole store, but parses only the certificates near their end. It fetches no revocation
 * status. */
GPtrArray *milter_in_use_ending(const MilterGateway *gateway, const MilterInUseQuery *query, GError **error);
