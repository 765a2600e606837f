/* Converts SM2 signatures and ciphertexts from the encodings that vendors use to the encoding that EVP
 * takes. */
#include "cms/profile/sm.h"

#include "cms/algorithm/digest.h"
#include "cms/algorithm/key_operations.h"
#include "cms/algorithm/signature.h"
#include "crypto/sm/sm.h"

#include <string.h>

#define NUMBER_SIZE 32
#define POINT_SIZE 64
#define CHECK_SIZE 32

static AsnBytes part(AsnBytes bytes, size_t start, size_t size)
{
    return (AsnBytes){bytes.data + start, size};
}

/* SZCA leaves out the sign octet, so the numbers are read as unsigned. */
static bool read_two_numbers(AsnReader *in, AsnBytes *first, AsnBytes *second)
{
    return asn_read_string(in, ASN_INTEGER, first, NULL) && asn_read_string(in, ASN_INTEGER, second, NULL);
}

/* DER, or r and s as 64 raw bytes, which is found with CFCA's certificates. */
static bool write_signature(AsnBytes value, AsnArena *arena, AsnWriter *out)
{
    AsnReader in = asn_reader(value, arena), fields;
    AsnBytes r, s;

    if (!asn_enter(&in, ASN_SEQUENCE, &fields, NULL) || !read_two_numbers(&fields, &r, &s)
        || asn_more(&fields) || asn_more(&in)) {
        if (value.size != POINT_SIZE)
            return false;
        r = part(value, 0, NUMBER_SIZE);
        s = part(value, NUMBER_SIZE, NUMBER_SIZE);
    }
    asn_open(out, ASN_SEQUENCE);
    asn_write_magnitude(out, r);
    asn_write_magnitude(out, s);
    asn_close(out);
    return true;
}

static bool set_id(const CmsSignatureJob *job, CmsSignatureSetup *setup, GError **error G_GNUC_UNUSED)
{
    const char *id = job->scheme->detail;

    setup->settings[0] = OSSL_PARAM_construct_octet_string(OSSL_PKEY_PARAM_DIST_ID, (void *)id, strlen(id));
    return true;
}

static bool check_with_id(const CmsSignatureJob *job, const char *id, AsnBytes value, GError **error)
{
    CmsSignatureScheme scheme = *job->scheme;
    CmsSignatureJob with_id = *job;

    scheme.detail = id;
    scheme.configure = set_id;
    with_id.scheme = &scheme;
    return cms_signature_check(&with_id, value, error);
}

/* GmSSL signs the hash of the whole inner ContentInfo, without Z. To accept that is safe only because a
 * ContentInfo starts with a fixed header, and nobody can make Z, which is a hash, equal to that header. A
 * hash of the content alone is never accepted. */
static bool check_as_gmssl(const CmsSignatureJob *job, AsnArena *arena, AsnBytes value)
{
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, job->key, NULL);
    g_autoptr(AsnWriter) info = asn_writer_new();
    AsnBytes hash;

    if (!job->attached || g_strcmp0(job->content_type, cms_profile_sm_35275.type_oids[CMS_DATA]) != 0)
        return false;
    asn_open(info, ASN_SEQUENCE);
    asn_write_oid(info, job->content_type);
    asn_open(info, ASN_FIELD(0));
    asn_write_blob(info, ASN_OCTET_STRING, (Blob *)job->message);
    asn_close(info);
    asn_close(info);

    g_autoptr(Blob) covered = asn_writer_finish(info, NULL);
    CmsDigested digested = cms_digested(covered, arena);
    bool good = covered && context && cms_digested_get(&digested, job->digest, &hash, NULL)
        && EVP_PKEY_verify_init(context) > 0
        && EVP_PKEY_verify(context, value.data, value.size, hash.data, hash.size) == 1;
    ERR_clear_error();
    return good;
}

bool cms_sm2_check(const CmsSignatureJob *job, AsnBytes value, const char **remark, GError **error)
{
    g_autoptr(AsnArena) arena = asn_arena_new(1);
    g_autoptr(AsnWriter) der = asn_writer_new();
    g_autoptr(GError) cause = NULL;

    if (!write_signature(value, arena, der))
        return fail(error, ERROR_INVALID, "the signature does not match: it is not a pair of numbers");
    if (check_with_id(job, SM_STANDARD_ID, asn_writer_bytes(der), &cause))
        return true;
    if (check_with_id(job, "", asn_writer_bytes(der), NULL))
        *remark = "it uses the empty SM2 ID, not the standard one";
    else if (check_as_gmssl(job, arena, asn_writer_bytes(der)))
        *remark = "it has GmSSL's form, without Z";
    else
        return fail_with(error, &cause);
    return true;
}

/* GM/T 0009's SM2Cipher, from C1 = (x, y), the check value C3 and the masked key C2. Like the next two
 * functions, it sets *temporary only if the private key cannot be used at the moment. */
static bool open_parts(const CmsKeyJob *job, const AsnBytes parts[4], Secret *key, GError **temporary)
{
    g_autoptr(AsnWriter) der = asn_writer_new();
    g_autoptr(GError) cause = NULL;

    asn_open(der, ASN_SEQUENCE);
    asn_write_magnitude(der, parts[0]);
    asn_write_magnitude(der, parts[1]);
    asn_write_octets(der, parts[2]);
    asn_write_octets(der, parts[3]);
    asn_close(der);
    if (parts[2].size != CHECK_SIZE || parts[3].size == 0)
        return false;
    if (cms_transport_unwrap(job->private_key, NULL, asn_writer_bytes(der), key, &cause))
        return true;
    return error_is(cause, ERROR_SYSTEM) && fail_with(temporary, &cause);
}

static bool open_der(const CmsKeyJob *job, AsnBytes wrapped, Secret *key, GError **temporary)
{
    AsnReader in = asn_reader(wrapped, job->arena), fields;
    AsnBytes parts[4];

    return asn_enter(&in, ASN_SEQUENCE, &fields, NULL) && read_two_numbers(&fields, &parts[0], &parts[1])
        && asn_read_octets(&fields, &parts[2], NULL) && asn_read_octets(&fields, &parts[3], NULL)
        && !asn_more(&fields) && !asn_more(&in) && open_parts(job, parts, key, temporary);
}

/* CFCA and Bouncy Castle write the parts without DER, in either order, and with or without the point's
 * leading 04. The first byte does not show the format, because x may start with 04 or 30. The length and C3
 * decide. */
static bool open_raw(const CmsKeyJob *job, AsnBytes wrapped, Secret *key, GError **temporary)
{
    if (wrapped.size % 2 == 1 && wrapped.data[0] == 4)
        wrapped = part(wrapped, 1, wrapped.size - 1);
    if (wrapped.size <= POINT_SIZE + CHECK_SIZE)
        return false;

    size_t size = wrapped.size - POINT_SIZE - CHECK_SIZE;
    AsnBytes x = part(wrapped, 0, NUMBER_SIZE), y = part(wrapped, NUMBER_SIZE, NUMBER_SIZE);
    AsnBytes check_first[] = {x, y, part(wrapped, POINT_SIZE, CHECK_SIZE),
                              part(wrapped, POINT_SIZE + CHECK_SIZE, size)};
    AsnBytes check_last[] = {x, y, part(wrapped, POINT_SIZE + size, CHECK_SIZE),
                             part(wrapped, POINT_SIZE, size)};
    return open_parts(job, check_first, key, temporary)
        || (!*temporary && open_parts(job, check_last, key, temporary));
}

bool cms_sm2_unwrap(const CmsKeyScheme *scheme G_GNUC_UNUSED, const CmsKeyJob *job, AsnBytes wrapped,
                    Secret *key, GError **error)
{
    g_autoptr(GError) temporary = NULL;

    if (open_der(job, wrapped, key, &temporary) || (!temporary && open_raw(job, wrapped, key, &temporary)))
        return true;
    return temporary ? fail_with(error, &temporary) : cms_undecryptable(error);
}
