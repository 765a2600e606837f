/* DSTU 4145 signature values. In X.509 and in EVP they are inside an OCTET STRING; in a SignerInfo they are
 * not. */
#include "cms/algorithm/signature.h"
#include "cms/profile/dstu.h"

#define VALUE_MAX 256

static bool unnest(AsnBytes nested, AsnArena *arena, AsnBytes *raw, GError **error)
{
    AsnReader in = asn_reader(nested, arena);

    return asn_read_octets(&in, raw, error) && asn_end(&in, error);
}

bool cms_dstu_signature_write(AsnBytes *value, AsnArena *arena, GError **error)
{
    return unnest(*value, arena, value, error);
}

static bool check_raw(const CmsSignatureJob *job, AsnBytes raw, bool big_endian, GError **error)
{
    g_autoptr(AsnWriter) nested = asn_writer_new();
    uint8_t ordered[VALUE_MAX];

    if (raw.size == 0 || raw.size % 2 != 0 || raw.size > sizeof ordered)
        return fail(error, ERROR_INVALID, "a DSTU 4145 signature cannot have %zu bytes", raw.size);
    for (size_t i = 0; i < raw.size; i++)
        ordered[i] = raw.data[big_endian ? raw.size - 1 - i : i];
    asn_write_octets(nested, (AsnBytes){ordered, raw.size});
    return cms_signature_check(job, asn_writer_bytes(nested), error);
}

/* Bouncy Castle's provider writes the extra OCTET STRING in CMS too. A value without it may look like an
 * OCTET STRING by chance. */
static bool check(const CmsSignatureJob *job, AsnBytes value, bool big_endian, const char **remark,
                  GError **error)
{
    AsnBytes inner;

    if (unnest(value, job->algorithm.parameters.arena, &inner, NULL)
        && check_raw(job, inner, big_endian, NULL)) {
        *remark = "signature value inside a second OCTET STRING";
        return true;
    }
    return check_raw(job, value, big_endian, error);
}

bool cms_dstu_signature_check(const CmsSignatureJob *job, AsnBytes value, const char **remark, GError **error)
{
    return check(job, value, false, remark, error);
}

bool cms_dstu_signature_check_big_endian(const CmsSignatureJob *job, AsnBytes value, const char **remark,
                                         GError **error)
{
    return check(job, value, true, remark, error);
}
