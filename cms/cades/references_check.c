/* Checks the references against the values. A reference without a value is allowed, and so is a value without
 * a reference. But if one list has both, the right value has been replaced by another, and the check
 * fails. */
#include "cms/cades/oids.h"
#include "cms/cades/references_private.h"

typedef struct {
    CmsDigested bytes;
    X509 *cert;
    CmsDigested whole; /* this member and the next are for OCSP answers only */
    CmsAnswerId id;
    bool unreferenced; /* a value that no reference has named yet */
} Target;

/* The references and values of one kind. */
typedef struct {
    const char *kind;
    GArray *targets;
    unsigned room; /* how many more references are allowed */
    bool dangling; /* some reference has no target */
} ReferenceSet;

typedef bool CheckReference(AsnReader *fields, ReferenceSet *set, GError **error);

static ReferenceSet new_set(const char *kind, const CmsObject *object, AsnArena *arena)
{
    return (ReferenceSet){kind, asn_arena_array(arena, sizeof(Target)), object->limits.certificates};
}

static Target *target_at(const ReferenceSet *set, unsigned index)
{
    return &g_array_index(set->targets, Target, index);
}

static bool fail_mismatch(const ReferenceSet *set, GError **error)
{
    return fail(error, ERROR_INVALID, "a reference to %s does not match its value", set->kind);
}

static bool check_not_replaced(const ReferenceSet *set, GError **error)
{
    for (unsigned i = 0; set->dangling && i < set->targets->len; i++)
        if (target_at(set, i)->unreferenced)
            return fail_mismatch(set, error);
    return true;
}

/* Matches a reference to a certificate or CRL. `id` may be empty. */
static bool match_reference(ReferenceSet *set, const CmsHash *hash, const CmsCertId *id, GError **error)
{
    bool found = false, named = false;

    for (unsigned i = 0; i < set->targets->len; i++) {
        Target *target = target_at(set, i);
        bool same_id = id->issuer && cms_cert_id_matches(id, target->cert);

        named |= same_id;
        if (!cms_hash_matches(hash, &target->bytes))
            continue;
        if (id->issuer && !same_id)
            return fail_mismatch(set, error);
        target->unreferenced = false;
        found = true;
    }
    set->dangling |= !found;
    return found || !named || fail_mismatch(set, error);
}

static bool check_cert(AsnReader *fields, ReferenceSet *set, GError **error)
{
    CmsHash hash;
    CmsCertId id;

    return cms_hash_read(fields, &hash, error) && cms_issuer_serial_read(fields, &id, error)
        && match_reference(set, &hash, &id, error);
}

static bool check_crl(AsnReader *fields, ReferenceSet *set, GError **error)
{
    CmsHash hash;

    return cms_hash_read(fields, &hash, error) && match_reference(set, &hash, &(CmsCertId){0}, error);
}

/* jkurwa hashes the BasicOCSPResponse alone. Two answers that were produced in the same second can have the
 * same identifier. */
static bool check_answer(AsnReader *fields, ReferenceSet *set, GError **error)
{
    AsnReader identifier;
    CmsAnswerId id;
    CmsHash hash = {0};
    bool found = false;

    if (!asn_enter(fields, ASN_SEQUENCE, &identifier, error)
        || !asn_read_element(&identifier, ASN_ANY, &id.responder, error)
        || !asn_read_element(&identifier, ASN_GENERALIZED_TIME, &id.produced_at, error)
        || (asn_more(fields) && !cms_hash_read(fields, &hash, error)))
        return false;
    for (unsigned i = 0; i < set->targets->len; i++) {
        Target *target = target_at(set, i);

        if (asn_bytes_equal(id.responder, target->id.responder)
            && asn_bytes_equal(id.produced_at, target->id.produced_at)
            && (!hash.digest || cms_hash_matches(&hash, &target->whole)
                || cms_hash_matches(&hash, &target->bytes))) {
            target->unreferenced = false;
            found = true;
        }
    }
    set->dangling |= !found;
    return true;
}

static bool check_list(AsnReader *in, CheckReference *check, ReferenceSet *set, GError **error)
{
    AsnReader list, fields;

    if (!asn_enter(in, ASN_SEQUENCE, &list, error))
        return false;
    while (asn_more(&list)) {
        if (set->room-- == 0)
            return fail(error, ERROR_LIMIT,
                        "too many references of one kind in a signature (max_certificates)");
        if (!asn_enter(&list, ASN_SEQUENCE, &fields, error) || !check(&fields, set, error))
            return false;
    }
    return true;
}

static bool check_field(AsnReader *in, unsigned number, CheckReference *check, ReferenceSet *set,
                        GError **error)
{
    AsnReader field, wrapper;

    return asn_peek(in) != ASN_FIELD(number)
        || (asn_enter(in, ASN_FIELD(number), &field, error)
            && asn_enter(&field, ASN_SEQUENCE, &wrapper, error) && check_list(&wrapper, check, set, error));
}

static bool check_status(AsnReader *in, ReferenceSet *crls, ReferenceSet *answers, GError **error)
{
    AsnReader list, fields;

    if (!asn_enter(in, ASN_SEQUENCE, &list, error))
        return false;
    while (asn_more(&list))
        if (!asn_enter(&list, ASN_SEQUENCE, &fields, error)
            || !check_field(&fields, 0, check_crl, crls, error)
            || !check_field(&fields, 1, check_answer, answers, error)
            || !asn_skip_optional(&fields, ASN_FIELD(2), error) || !asn_end(&fields, error))
            return false;
    return true;
}

static void add_certs(ReferenceSet *set, const GPtrArray *certs, bool are_values, AsnArena *arena)
{
    for (unsigned i = 0; i < certs->len; i++) {
        Target target = {cms_hash_cert(certs->pdata[i], arena), certs->pdata[i], .unreferenced = are_values};

        g_array_append_val(set->targets, target);
    }
}

static bool add_status(ReferenceSet *set, const GArray *values, bool are_answers, AsnArena *arena,
                       GError **error)
{
    for (unsigned i = 0; i < values->len; i++) {
        AsnBytes der = g_array_index(values, AsnBytes, i);
        Target target = {cms_hash_subject(der, arena), .unreferenced = true};

        if (are_answers && !cms_answer_id_of(der, arena, &target.id, error))
            return false;
        if (are_answers)
            target.whole = cms_answer_whole(der, arena);
        g_array_append_val(set->targets, target);
    }
    return true;
}

bool cms_references_check(const CmsObject *object, const CmsSignerInfo *info, const CmsValues *values,
                          const GPtrArray *others, CmsCadesLevel *level, GError **error)
{
    const CmsAttributes *attributes = &info->unsigned_attributes;
    g_autoptr(AsnArena) arena = asn_arena_new(object->limits.asn1_depth); /* for copies of all the values */
    AsnReader to_certs, to_status;

    *level = CMS_CADES_T;
    if (!cms_attributes_single(attributes, CMS_OID_CERT_REFERENCES, "complete-certificate-references",
                               &to_certs, error)
        || !cms_attributes_single(attributes, CMS_OID_STATUS_REFERENCES, "complete-revocation-references",
                                  &to_status, error))
        return false;
    if (!asn_more(&to_certs) || !asn_more(&to_status))
        return true;

    ReferenceSet certs = new_set("a certificate", object, arena), crls = new_set("a CRL", object, arena),
                 answers = new_set("an OCSP answer", object, arena);
    add_certs(&certs, values->certs, true, arena);
    add_certs(&certs, others, false, arena);
    if (!add_status(&crls, values->crls, false, arena, error)
        || !add_status(&answers, values->answers, true, arena, error)
        || !check_list(&to_certs, check_cert, &certs, error)
        || !check_status(&to_status, &crls, &answers, error))
        return false;
    *level = values->present && !certs.dangling && !crls.dangling && !answers.dangling ? CMS_CADES_X_LONG
                                                                                       : CMS_CADES_C;
    return check_not_replaced(&certs, error) && check_not_replaced(&crls, error)
        && check_not_replaced(&answers, error);
}
