/* AlgorithmIdentifier (RFC 5652 10.1). */
#pragma once

#include "asn/stream.h"
#include "asn/writer.h"

typedef struct {
    const char *oid;      /* NULL if the whole identifier is absent */
    AsnReader parameters; /* empty if they are absent or NULL */
    AsnBytes der;
} CmsAlgorithm;

MUST_USE bool cms_algorithm_read(AsnReader *in, CmsAlgorithm *out, GError **error);
MUST_USE bool cms_algorithm_read_tagged(AsnReader *in, unsigned tag, CmsAlgorithm *out, GError **error);
MUST_USE bool cms_algorithm_load(AsnStream *in, CmsAlgorithm *out, GError **error);
/* Parses an identifier that we wrote, so that writing and reading use the same code to set up an
 * algorithm. */
CmsAlgorithm cms_algorithm_adopt(const AsnWriter *written, AsnArena *arena);

/* Starts an identifier. The caller writes the parameters and closes it. */
void cms_algorithm_open(AsnWriter *out, const char *oid);
void cms_algorithm_write(AsnWriter *out, const char *oid, bool null_parameters);
void cms_algorithm_write_tagged(AsnWriter *out, unsigned tag, const char *oid, bool null_parameters);

/* ERROR_UNSUPPORTED; `role` is "digest", "content encryption" and so on. */
void cms_algorithm_refuse(const char *role, const char *oid, GError **error);
#define cms_unsupported(...) (cms_algorithm_refuse(__VA_ARGS__), false)
