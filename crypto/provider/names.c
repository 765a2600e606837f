/* Names and OIDs. X.509 looks a key up by the long name of its OID and compares it by the short one, so an
 * algorithm must have both names. */
#include "crypto/provider/digest.h"

#include <openssl/evp.h>
#include <openssl/objects.h>

static int find_or_create(const char *name, const char *oid)
{
    int nid = OBJ_txt2nid(oid);

    return nid == NID_undef && name ? OBJ_create(oid, name, name) : nid;
}

static bool append(ProviderNames *names, const char *name)
{
    if (!name)
        return true;
    if (names->text[0] != '\0')
        OPENSSL_strlcat(names->text, ":", sizeof names->text);
    return OPENSSL_strlcat(names->text, name, sizeof names->text) < sizeof names->text;
}

bool provider_names_add(ProviderNames *names, const char *name, const char *oid)
{
    int nid = oid ? find_or_create(name, oid) : NID_undef;

    if (!append(names, name) || !append(names, oid))
        return false;
    if (nid == NID_undef)
        return !name || !oid;
    return append(names, OBJ_nid2sn(nid)) && append(names, OBJ_nid2ln(nid));
}

bool provider_names_add_signature(const char *name, const char *oid, const char *digest, const char *key_oid)
{
    int nid = find_or_create(name, oid);

    return nid != NID_undef
        && (OBJ_find_sigid_algs(nid, NULL, NULL)
            || OBJ_add_sigid(nid, provider_digest_nid(digest), OBJ_txt2nid(key_oid)));
}

bool provider_names_add_prf(const char *name, const char *oid, const char *digest)
{
    int nid = find_or_create(name, oid);

    return nid != NID_undef
        && EVP_PBE_alg_add_type(EVP_PBE_TYPE_PRF, nid, -1, provider_digest_nid(digest), NULL);
}

bool provider_names_add_object(const char *name, const char *oid)
{
    return find_or_create(name, oid) != NID_undef;
}
