#include "pki/keyfile/iit.h"

#include "asn/writer.h"
#include "base/budget.h"
#include "crypto/bytes.h"
#include "crypto/dstu/dstu.h"
#include "pki/keyfile/oids.h"
#include "pki/keyfile/pbe_cipher.h"

#define OID_SECOND_PARAMETERS PKI_OID_IIT "2.2"
#define OID_SECOND_KEY PKI_OID_IIT "2.3"

enum {
    ITERATIONS = 10000,
    BLOCK_SIZE = 8,
    MAC_SIZE = 4,
};

static bool derive(const char *password, Secret *key)
{
    g_autoptr(EVP_MD) digest = EVP_MD_fetch(NULL, DSTU_HASH, NULL);
    bool derived = digest && budget_spend(BUDGET_ITERATIONS, ITERATIONS, NULL)
        && EVP_Digest(password, strlen(password), key->data, NULL, digest, NULL);

    key->size = derived ? EVP_MD_get_size(digest) : 0;
    for (int i = 1; derived && i < ITERATIONS; i++)
        derived = EVP_Digest(key->data, key->size, key->data, NULL, digest, NULL);
    return derived;
}

/* The ciphertext of the padding is kept in the parameters. */
static bool decrypt(const Secret *key, AsnBytes encrypted, AsnBytes padding, AsnArena *arena, AsnBytes *plain)
{
    g_autoptr(EVP_CIPHER) cipher = EVP_CIPHER_fetch(NULL, DSTU_28147_ECB, NULL);
    g_autoptr(EVP_CIPHER_CTX) context = EVP_CIPHER_CTX_new();
    g_autoptr(GByteArray) whole = g_byte_array_new();

    g_byte_array_append(whole, encrypted.data, encrypted.size);
    g_byte_array_append(whole, padding.data, padding.size);
    if (!cipher || !context || !EVP_DecryptInit_ex2(context, cipher, key->data, NULL, NULL)
        || !pki_pbe_run(context, (AsnBytes){whole->data, whole->len}, arena, plain))
        return false;
    plain->size = encrypted.size;
    return true;
}

/* SEQUENCE { mac, padding OPTIONAL }. */
bool pki_iit_decrypt(AsnReader *parameters, AsnBytes encrypted, const char *password, AsnBytes *plain,
                     GError **error)
{
    g_auto(Secret) key = {0};
    AsnReader fields;
    AsnBytes stated, padding = {0};
    uint8_t mac[MAC_SIZE];

    if (!asn_enter(parameters, ASN_SEQUENCE, &fields, NULL) || !asn_read_octets(&fields, &stated, NULL)
        || (asn_more(&fields) && !asn_read_octets(&fields, &padding, NULL)) || stated.size != MAC_SIZE
        || encrypted.size <= BLOCK_SIZE || (encrypted.size + padding.size) % BLOCK_SIZE != 0)
        return fail(error, ERROR_MALFORMED, "the Key-6.dat file is damaged");
    if (!derive(password ? password : "", &key)
        || !decrypt(&key, encrypted, padding, parameters->arena, plain)
        || !EVP_Q_mac(NULL, DSTU_28147_MAC, NULL, NULL, NULL, key.data, key.size, plain->data, plain->size,
                      mac, sizeof mac, NULL))
        return fail_openssl(error, ERROR_SYSTEM, "cannot decrypt the Key-6.dat file");
    return CRYPTO_memcmp(mac, stated.data, sizeof mac) == 0 || pki_fail_password(password, error);
}

static bool copy_element(AsnReader *in, unsigned tag, AsnWriter *out)
{
    AsnBytes element;

    if (!asn_read_element(in, tag, &element, NULL))
        return false;
    asn_write_raw(out, element);
    return true;
}

static bool copy_reversed(AsnReader *in, AsnWriter *out)
{
    AsnBytes octets;

    if (!asn_read_octets(in, &octets, NULL))
        return false;
    g_autofree uint8_t *reversed = g_malloc(octets.size + 1);

    bytes_reverse(reversed, octets.data, octets.size);
    asn_write_octets(out, (AsnBytes){reversed, octets.size});
    return true;
}

static bool copy_pentanomial(AsnReader *in, AsnWriter *out)
{
    AsnReader terms;
    unsigned first, middle, last;

    if (!asn_enter(in, ASN_SEQUENCE, &terms, NULL) || !asn_read_uint(&terms, &first, NULL)
        || !asn_read_uint(&terms, &middle, NULL) || !asn_read_uint(&terms, &last, NULL))
        return false;
    asn_open(out, ASN_SEQUENCE);
    asn_write_uint(out, MIN(first, last));
    asn_write_uint(out, middle);
    asn_write_uint(out, MAX(first, last));
    asn_close(out);
    return true;
}

/* Unlike a key's own ECBinary, this one has b and the base point big-endian, and its exponents descending. */
static bool copy_curve(AsnReader *in, AsnWriter *out)
{
    AsnReader curve, field;

    if (asn_peek(in) == ASN_OID)
        return copy_element(in, ASN_OID, out);
    if (!asn_enter(in, ASN_SEQUENCE, &curve, NULL) || !asn_skip_optional(&curve, ASN_FIELD(0), NULL)
        || !asn_enter(&curve, ASN_SEQUENCE, &field, NULL))
        return false;
    asn_open(out, ASN_SEQUENCE);
    asn_open(out, ASN_SEQUENCE);
    bool copied = copy_element(&field, ASN_INTEGER, out)
        && (asn_peek(&field) == ASN_INTEGER ? copy_element(&field, ASN_INTEGER, out)
                                            : copy_pentanomial(&field, out));

    asn_close(out);
    copied = copied && copy_element(&curve, ASN_INTEGER, out) && copy_reversed(&curve, out)
        && copy_element(&curve, ASN_INTEGER, out) && copy_reversed(&curve, out);
    asn_close(out);
    return copied;
}

/* Turns SEQUENCE { curve, a DKE, the DKE of the key wrap } into an AlgorithmIdentifier with the key wrap's
 * DKE. */
static bool copy_algorithm(AsnReader *in, AsnWriter *out)
{
    AsnReader fields;
    AsnBytes dke = {0};

    asn_open(out, ASN_SEQUENCE);
    asn_write_oid(out, DSTU_ARC "3.1.1");
    asn_open(out, ASN_SEQUENCE);
    bool copied = asn_enter(in, ASN_SEQUENCE, &fields, NULL) && copy_curve(&fields, out);

    while (copied && asn_more(&fields))
        copied = asn_read_octets(&fields, &dke, NULL);
    if (dke.data)
        asn_write_octets(out, dke);
    asn_close(out);
    asn_close(out);
    return copied;
}

/* The values of a PrivateKeyInfo's attribute. */
static bool find_attribute(AsnReader in, const char *oid, AsnReader *values)
{
    AsnReader info, attributes, attribute;
    const char *type;

    if (!asn_enter(&in, ASN_SEQUENCE, &info, NULL))
        return false;
    while (asn_peek(&info) != ASN_FIELD(0))
        if (!asn_read_element(&info, ASN_ANY, NULL, NULL))
            return false;
    if (!asn_enter(&info, ASN_FIELD(0), &attributes, NULL))
        return false;
    while (asn_enter(&attributes, ASN_SEQUENCE, &attribute, NULL) && asn_read_oid(&attribute, &type, NULL))
        if (g_str_equal(type, oid))
            return asn_enter(&attribute, ASN_SET, values, NULL);
    return false;
}

/* The first bit of the string is the lowest of the number. bits.data[0] counts the unused bits. */
static void read_number(uint8_t *little_endian, AsnBytes bits)
{
    for (size_t i = 0; i < 8 * (bits.size - 1) - bits.data[0]; i++)
        little_endian[i / 8] |= (bits.data[1 + i / 8] >> (7 - i % 8) & 1) << i % 8;
}

bool pki_iit_read_second_key(AsnReader *in, AsnBytes *second, GError **error)
{
    g_autoptr(AsnWriter) out = asn_writer_new();
    AsnReader key, parameters, bits;
    uint8_t *info;

    *second = (AsnBytes){0};
    if (!find_attribute(*in, OID_SECOND_KEY, &key))
        return true;
    asn_open(out, ASN_SEQUENCE);
    asn_write_uint(out, 0);
    if (!asn_enter(&key, ASN_BIT_STRING, &bits, NULL) || bits.rest.size < 2 || bits.rest.data[0] > 7
        || !find_attribute(*in, OID_SECOND_PARAMETERS, &parameters) || !copy_algorithm(&parameters, out))
        return fail(error, ERROR_MALFORMED, "the second private key, for key agreement, is damaged");

    /* A writer is not wiped, so it gets zeros in place of the key. */
    size_t size = bits.rest.size - 1;
    g_autofree uint8_t *zeros = g_malloc0(size);

    asn_write_octets(out, (AsnBytes){zeros, size});
    asn_close(out);
    AsnBytes outline = asn_writer_bytes(out);

    *second = asn_arena_keep_bytes(in->arena, secret_bytes_new(outline.size, &info));
    memcpy(info, outline.data, outline.size);
    read_number(info + outline.size - size, bits.rest);
    return true;
}
