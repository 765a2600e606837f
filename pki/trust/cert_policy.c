#include "pki/trust/cert_policy.h"

/* OpenSSL bounds its policy tree (CVE-2023-0464), but before that it reads each certificate's policies and
 * mappings in quadratic time. Bridge CAs have about fifty. */
enum {
    MAX_ENTRIES = 256
};

static bool has_extension(X509 *cert, int nid)
{
    return X509_get_ext_by_NID(cert, nid, -1) >= 0;
}

static bool is_small(X509 *cert)
{
    CERTIFICATEPOLICIES *policies = X509_get_ext_d2i(cert, NID_certificate_policies, NULL, NULL);
    POLICY_MAPPINGS *mappings = X509_get_ext_d2i(cert, NID_policy_mappings, NULL, NULL);
    bool small = sk_POLICYINFO_num(policies) <= MAX_ENTRIES && sk_POLICY_MAPPING_num(mappings) <= MAX_ENTRIES;

    CERTIFICATEPOLICIES_free(policies);
    sk_POLICY_MAPPING_pop_free(mappings, POLICY_MAPPING_free);
    return small;
}

static int evaluate(STACK_OF(X509) *chain)
{
    STACK_OF(ASN1_OBJECT) *acceptable = sk_ASN1_OBJECT_new_null();
    X509_POLICY_TREE *tree = NULL;
    int explicit_policy, outcome = X509_PCY_TREE_INTERNAL;

    if (acceptable && sk_ASN1_OBJECT_push(acceptable, OBJ_nid2obj(NID_any_policy)))
        outcome = X509_policy_check(&tree, &explicit_policy, chain, acceptable, 0);
    X509_policy_tree_free(tree);
    sk_ASN1_OBJECT_free(acceptable);
    return outcome;
}

bool pki_cert_policy_check(STACK_OF(X509) *chain, GError **error)
{
    int below_anchor = sk_X509_num(chain) - 1;
    bool constrained = false;

    /* Without these two extensions, the algorithm of 6.1 cannot fail, so skip it. OpenSSL would still refuse
     * a policy that is repeated or badly encoded, although nothing depends on it. */
    for (int i = 0; i < below_anchor; i++)
        constrained |= has_extension(sk_X509_value(chain, i), NID_policy_constraints)
            || has_extension(sk_X509_value(chain, i), NID_policy_mappings);
    if (!constrained)
        return true;
    for (int i = 0; i < below_anchor; i++)
        if (!is_small(sk_X509_value(chain, i)))
            return fail(error, ERROR_UNTRUSTED,
                        "has more than %d certificate policies or mappings in one certificate of its chain",
                        MAX_ENTRIES);

    switch (evaluate(chain)) {
    case X509_PCY_TREE_VALID:
        return true;
    case X509_PCY_TREE_FAILURE:
        return fail(error, ERROR_UNTRUSTED,
                    "has no certificate policy that is valid for its whole chain, but a CA requires one");
    case X509_PCY_TREE_INVALID:
        return fail(error, ERROR_UNTRUSTED,
                    "has an invalid certificate policy, mapping or constraint in its chain");
    default:
        return fail(error, ERROR_UNTRUSTED,
                    "has certificate policies in its chain that are too complex to check");
    }
}
