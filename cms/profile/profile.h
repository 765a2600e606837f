/* A profile is a set of tables: which identifiers name which algorithms, and what we send. No code outside
 * this folder depends on a particular profile.
 *
 * Every table ends with a zeroed row. When we read, the first row that matches is used. When we write, it is
 * the first row that is marked `send`, fits the key, and whose `variant` the user asked for. */
#pragma once

#include "base/openssl.h"
#include "base/secret.h"
#include "cms/algorithm/identifier.h"
#include "cms/profile/cades_level.h"
#include "cms/profile/content_type.h"
#include "cms/profile/key_kind.h"
#include "cms/profile/variant.h"
#include "pki/issue/issue.h"

typedef struct {
    const char *name, *oid, *evp, *micalg;
    bool send, null_parameters, weak;
    /* Optional: other values that are accepted. */
    const char *key_setting; /* the digest may also use this setting, taken from the signer's key */
    AsnBytes also_of_empty;  /* what some software computes for empty content */
} CmsDigest;

typedef struct CmsSignatureScheme CmsSignatureScheme;

/* One signature, to be made or checked. */
typedef struct {
    const CmsSignatureScheme *scheme;
    const CmsDigest *digest;
    CmsAlgorithm algorithm;
    EVP_PKEY *key;            /* public */
    bool attached;            /* when checking: the content came inside the object */
    const char *content_type; /* when checking: set if the message is the content itself */
    const Blob *message;      /* the signed attributes, or else the content */
} CmsSignatureJob;

typedef void CmsWriteSignatureParameters(const CmsSignatureJob *job, AsnWriter *out);
/* Sets *digest if the key signs with only one digest. Fails if the key demands what we do not send. */
typedef bool CmsFindBoundDigest(const EVP_PKEY *key, const CmsDigest **digest, GError **error);

/* What a signature's parameters say. It starts zeroed. */
typedef struct {
    OSSL_PARAM settings[4]; /* for EVP */
    int number;             /* for a setting to point to */
} CmsSignatureSetup;

typedef bool CmsConfigureSignature(const CmsSignatureJob *job, CmsSignatureSetup *setup, GError **error);

/* From EVP's form of a signature to the SignerInfo's. */
typedef bool CmsConvertSignature(AsnBytes *value, AsnArena *arena, GError **error);

/* *remark describes a deviation from the standard that was accepted, for the log. */
typedef bool CmsCheckSignature(const CmsSignatureJob *job, AsnBytes value, const char **remark,
                               GError **error);

struct CmsSignatureScheme {
    const char *name, *oid, *key_type;
    const char *digest; /* the digest that the identifier implies; NULL if the SignerInfo may name any */
    const char *detail; /* for the row's own functions */
    bool send, null_parameters;
    CmsVariant variant;
    int min_bits;    /* smaller keys use this row only if its digest is asked for */
    bool any_digest; /* also accepts the digests of other profiles */
    bool pure;       /* signs the message itself, not a digest of it */
    CmsWriteSignatureParameters *write_parameters; /* optional */
    CmsFindBoundDigest *bound_digest;              /* optional */
    CmsConfigureSignature *configure;              /* optional */
    CmsConvertSignature *convert;                  /* optional */
    CmsCheckSignature *check;                      /* optional: in place of cms_signature_check() */
};

/* What a cipher's parameters say. */
typedef struct {
    AsnBytes iv;
    size_t key_size, tag_size; /* the row's, unless the parameters change them */
    OSSL_PARAM settings[2];    /* for EVP */
} CmsCipherSetup;

typedef struct CmsCipher CmsCipher;
typedef bool CmsReadCipherParameters(const CmsCipher *cipher, AsnReader *in, CmsCipherSetup *setup,
                                     GError **error);
typedef void CmsWriteCipherParameters(const CmsCipher *cipher, AsnBytes iv, AsnWriter *out);
typedef bool CmsCipherFits(const CmsCipher *cipher, AsnReader parameters);

struct CmsCipher {
    const char *name, *oid, *evp;
    size_t key_size, iv_size;
    size_t tag_size; /* if not 0, we send AuthEnvelopedData, unless there is a tag_attribute */
    CmsVariant variant;
    bool send;
    bool padding_optional;     /* only if a signature inside confirms the result */
    const char *tag_attribute; /* the unprotected attribute that carries the tag */
    const char *family;        /* of the key management that goes with it; NULL if any does */
    const char *detail;        /* for the row's own functions */
    /* Optional; by default the parameters are the IV as an OCTET STRING. */
    CmsReadCipherParameters *read_parameters;
    CmsWriteCipherParameters *write_parameters;
    CmsCipherFits *fits; /* optional: distinguishes rows that have the same identifier */
};

/* CMS does not say how long a key for HMAC is. These are the sizes that we read. */
#define CMS_HMAC_KEY_MIN 16
#define CMS_HMAC_KEY_MAX 128

typedef struct {
    const char *name, *oid, *evp;
    const char *digest; /* EVP's name, for HMAC; such a row also serves PBKDF2 */
    size_t key_size;    /* to send */
    bool send, null_parameters;
} CmsMac;

typedef struct CmsKeyWrap CmsKeyWrap;
typedef void CmsWriteWrapParameters(AsnBytes iv, AsnWriter *out);
typedef bool CmsRunWrap(const CmsKeyWrap *row, AsnReader parameters, const Secret *kek, bool wrap,
                        AsnBytes in, Secret *out, GError **error);

/* A symmetric key wrap. The first row for a size of key is sent. */
struct CmsKeyWrap {
    const char *name, *oid, *evp;
    size_t key_size, iv_size;
    bool null_parameters;
    CmsWriteWrapParameters *write_parameters; /* optional, like the next */
    CmsRunWrap *run;
};

/* How a password protects a key. */
typedef struct {
    const char *prf;    /* the OID of one of the MACs */
    const char *cipher; /* for RFC 3211's wrap; if NULL, the first key wrap is used */
    unsigned iterations;
} CmsPasswordScheme;

/* What is needed to wrap or unwrap the content key for one recipient. */
typedef struct {
    EVP_PKEY *key;        /* the recipient's public key */
    EVP_PKEY *originator; /* key agreement only: the originator's public key, or our ephemeral key pair */
    /* When unwrapping, the recipient's key. When wrapping, the originator's key if that is static, or else
     * NULL. */
    const PkiPrivateKey *private_key;
    X509 *cert; /* when wrapping */
    CmsAlgorithm algorithm;
    AsnBytes ukm;
    size_t key_size; /* of the content key */
    /* Set when unwrapping a key for HMAC; key_size is then the digest's block size. */
    const char *hmac_digest;
    AsnArena *arena;
} CmsKeyJob;

typedef struct CmsKeyScheme CmsKeyScheme;
/* job->algorithm is not yet set. */
typedef void CmsWriteKeyParameters(const CmsKeyScheme *scheme, const CmsKeyJob *job, AsnWriter *out);
/* Sets job->originator to a fresh key, and writes the fields of its OriginatorPublicKey. */
typedef bool CmsWriteEphemeralKey(CmsKeyJob *job, AsnWriter *out, GError **error);
/* Writes the parameters for an originator's key that has none, if the recipient's parameters cannot be
 * copied. */
typedef bool CmsWriteCurve(const EVP_PKEY *recipient, AsnWriter *out, GError **error);
/* `out` takes the value of encryptedKey. */
typedef bool CmsWrapKey(const CmsKeyScheme *scheme, const CmsKeyJob *job, const Secret *key, AsnWriter *out,
                        GError **error);
typedef bool CmsUnwrapKey(const CmsKeyScheme *scheme, const CmsKeyJob *job, AsnBytes wrapped, Secret *key,
                          GError **error);

struct CmsKeyScheme {
    const char *name, *oid, *key_type;
    const char *family; /* of the ciphers that it goes with; NULL if any does */
    const char *detail; /* for the row's own functions */
    size_t ukm_size;    /* to send in key agreement */
    CmsVariant variant;
    int min_bits;
    bool agreement; /* KeyAgreeRecipientInfo; otherwise KeyTransRecipientInfo */
    bool send, null_parameters;
    bool by_key;                     /* the recipient is always named by key identifier */
    bool omit_originator_parameters; /* the originator's key is sent without its parameters */
    /* Bad padding is not an error: unwrapping gives a wrong key instead (RFC 3218). If *key is already set,
     * it is used as that wrong key. */
    bool implicit_rejection;
    CmsWriteKeyParameters *write_parameters; /* optional */
    CmsWriteEphemeralKey *write_ephemeral;   /* optional */
    CmsWriteCurve *write_curve;              /* optional */
    CmsWrapKey *wrap;
    CmsUnwrapKey *unwrap;
};

struct CmsProfile {
    const char *name;
    const char *type_oids[CMS_TYPE_COUNT]; /* where they are not RFC 5652's */
    unsigned least_version;                /* the version that we write where RFC 5652 has version 0 */
    unsigned own_variants;                 /* of CmsVariant: those that apply to this profile only */
    CmsCadesLevel least_cades;             /* the lowest level of the signatures that we make */
    /* Every signature must be good, even if its signer has another good one. */
    bool every_signature;
    const CmsKeyKind *key_kinds; /* in this and the next two tables, the first row is the default */
    const CmsDigest *digests;
    const CmsCipher *ciphers;
    const CmsSignatureScheme *signatures;
    const CmsKeyScheme *key_schemes;
    const CmsMac *macs;
    const CmsKeyWrap *key_wraps;
    CmsPasswordScheme password;
    PkiIssueStyle certificates;      /* how we issue certificates for its keys */
    const char *const *capabilities; /* SMIMECapabilities, best first */
};

/* NULL-terminated, in order of preference. */
extern const CmsProfile *const cms_profiles[];

/* Runs the statement after it for each `row` of one table of each `profile`. */
#define CMS_EACH_ROW(profile, row, table)                                                                    \
    for (const CmsProfile *const *profile = cms_profiles; *profile; profile++)                               \
        for (__auto_type row = (*profile)->table; row && row->name; row++)

/* NULL-terminated lists of the words that users may type. */
const char *const *cms_profile_names(void);
const char *const *cms_profile_cipher_names(void);

/* Names are not case-sensitive. These functions fail with ERROR_USAGE, and the error lists the valid
 * choices. */
const CmsProfile *cms_profile_named(const char *name, GError **error);
/* No name means the default. */
const CmsCipher *cms_profile_cipher(const CmsProfile *profile, const char *name, unsigned variants,
                                    GError **error);
const CmsMac *cms_profile_mac(const CmsProfile *profile, const char *name, GError **error);
const CmsDigest *cms_profile_digest(const CmsProfile *profile, const char *name, GError **error);

/* Fails unless `names` (NULL-terminated, or NULL) has the profiles that these variants belong to. */
MUST_USE bool cms_profile_check_variants(unsigned variants, char **names, GError **error);

/* Whether the profile sends anything with this kind of key. */
bool cms_profile_has_key(const CmsProfile *profile, const EVP_PKEY *key);
/* The first profile that has this kind of key, or NULL. */
const CmsProfile *cms_profile_of_key(const EVP_PKEY *key);
/* Returns `wanted` if it has this kind of key, and fails if not. If `wanted` is NULL, returns the key's own
 * profile. */
const CmsProfile *cms_profile_for_key(const CmsProfile *wanted, const EVP_PKEY *key, GError **error);

/* What the tables call a cipher, digest, MAC or key wrap; NULL if they do not have it. */
const char *cms_profile_algorithm_name(const char *oid);
