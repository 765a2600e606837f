#include "cms/read.h"
#include "tests/unit/cms/sample.h"

#include "asn/header.h"

#include <string.h>

#define PIECE_DEPTH_MAX 4

static const Sample *samples, *samples_end;

static void describe(const Sample *sample)
{
    const CmsOptions *options = &sample->options;

    g_test_message("%s %s %s%s variants=%u", options->profile->name, cms_type_name(sample->type),
                   options->cipher ? options->cipher : "", options->mac ? options->mac : "",
                   options->variants);
}

static void assert_opens_to(const Sample *sample, Blob *ber, const Blob *content)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(Blob) opened = sample_open(sample, ber, &error);

    g_assert_no_error(error);
    g_assert_true(opened && same_bytes(opened, content));
}

static void test_every_type_returns_content_of_any_length(void)
{
    /* Cipher and digest blocks, the sizes of a length field, key meshing, and the reading window. */
    static const size_t edges[] = {1, 16, 32, 64, 128, 256, 1024, BLOB_WINDOW};
    g_autoptr(GRand) random = g_rand_new_with_seed(SEED);

    for (const Sample *sample = samples; sample < samples_end; sample++) {
        describe(sample);
        for (size_t i = 0; i < 4 * G_N_ELEMENTS(edges); i++) {
            size_t edge = edges[i / 4];
            g_autoptr(Blob) content =
                random_blob(random, i % 4 < 3 ? edge + i % 4 - 1 : g_rand_int(random) % (2 * edge));
            g_autoptr(Blob) der = sample_write(sample, content);

            assert_opens_to(sample, der, content);
        }
    }
}

/* Rewrites DER as BER. It shares no code with the product's writer. */
typedef struct {
    GRand *random;
    AsnBytes content; /* as the object holds it, within the DER */
    unsigned pieces;
} Chunker;

/* With an indefinite length, or a definite one that may be longer than it needs to be. */
static void put(Chunker *chunker, GByteArray *out, unsigned tag, AsnBytes value)
{
    bool indefinite = tag & ASN_CONSTRUCTED && g_rand_boolean(chunker->random);
    uint8_t header[8] = {tag, 0x80};
    size_t digits = indefinite ? 0 : (g_bit_storage(value.size) + 7) / 8 + g_rand_int(chunker->random) % 2;

    if (digits == 1 && value.size < 0x80) {
        header[1] = value.size;
        digits = 0;
    }
    header[1] |= digits;
    for (size_t i = 0; i < digits; i++)
        header[2 + i] = value.size >> 8 * (digits - 1 - i);
    g_byte_array_append(out, header, 2 + digits);
    g_byte_array_append(out, value.data, value.size);
    g_byte_array_append(out, (const uint8_t *)"\0", indefinite ? 2 : 0);
}

static void put_in_pieces(Chunker *chunker, GByteArray *out, unsigned tag, AsnBytes value, unsigned depth)
{
    g_autoptr(GByteArray) pieces = g_byte_array_new();

    if (depth == PIECE_DEPTH_MAX || (depth > 0 && g_rand_boolean(chunker->random))) {
        put(chunker, out, tag, value);
        chunker->pieces++;
        return;
    }
    while (value.size > 0 || g_rand_int(chunker->random) % 4 == 0) {
        size_t most = g_rand_boolean(chunker->random) ? value.size : MIN(value.size, 3);
        size_t size = g_rand_int(chunker->random) % (most + 1);

        put_in_pieces(chunker, pieces, ASN_OCTET_STRING, (AsnBytes){value.data, size}, depth + 1);
        value = (AsnBytes){value.data + size, value.size - size};
    }
    put(chunker, out, tag | ASN_CONSTRUCTED, (AsnBytes){pieces->data, pieces->len});
}

/* Splits the content into pieces, and gives every element around it a new length. */
static void rechunk(Chunker *chunker, GByteArray *out, AsnBytes der)
{
    while (der.size > 0) {
        AsnHeader header;

        g_assert_true(asn_header_parse(der, der.size, 0, &header, NULL));

        AsnBytes value = {der.data + header.size, header.length};
        const uint8_t *end = value.data + value.size;
        if (chunker->content.data < value.data || chunker->content.data >= end) {
            g_byte_array_append(out, der.data, end - der.data);
        } else if (header.tag & ASN_CONSTRUCTED) {
            g_autoptr(GByteArray) inner = g_byte_array_new();

            rechunk(chunker, inner, value);
            put(chunker, out, header.tag, (AsnBytes){inner->data, inner->len});
        } else {
            put_in_pieces(chunker, out, header.tag, value, 0);
        }
        der = (AsnBytes){end, der.size - header.size - value.size};
    }
}

static AsnBytes locate(GBytes *der, AsnBytes part)
{
    const uint8_t *found = memmem(asn_bytes_of(der).data, g_bytes_get_size(der), part.data, part.size);

    g_assert_nonnull(found);
    return (AsnBytes){found, part.size};
}

static AsnBytes locate_content(GBytes *der, const CmsObject *object)
{
    g_autoptr(GBytes) content = blob_load(object->content, NULL);

    return locate(der, asn_bytes_of(content));
}

static void test_every_type_is_read_in_any_ber_chunking(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(SEED);

    for (const Sample *sample = samples; sample < samples_end; sample++) {
        describe(sample);
        for (unsigned round = 0; round < 12; round++) {
            g_autoptr(Blob) content =
                random_blob(random, g_rand_int_range(random, 16, round < 2 ? 3 * BLOB_WINDOW : 3000));
            g_autoptr(Blob) der = sample_write(sample, content);
            g_autoptr(GBytes) bytes = blob_load(der, NULL);
            g_autoptr(CmsObject) object = cms_object_read(der, &limits_default, NULL);
            g_autoptr(GByteArray) out = g_byte_array_new();
            Chunker chunker = {random, locate_content(bytes, object)};

            rechunk(&chunker, out, asn_bytes_of(bytes));

            g_autoptr(Blob) ber = blob_new_copy(out->data, out->len);
            g_assert_cmpuint(chunker.pieces, >, 0);
            assert_opens_to(sample, ber, content);
        }
    }
}

/* Tries every `step`th bit of a part that may be absent. */
static void assert_every_change_is_refused(const Sample *sample, GBytes *der, AsnBytes part, unsigned step)
{
    g_autoptr(Blob) intact = blob_new_bytes(der);
    uint64_t first = part.data ? 8 * (locate(der, part).data - asn_bytes_of(der).data) : 0;

    for (uint64_t bit = 0; bit < 8 * part.size; bit += step) {
        g_autoptr(Blob) damaged = with_flipped_bit(intact, first + bit);
        g_autoptr(Blob) released = sample_open(sample, damaged, NULL);

        if (released)
            g_error("bit %" G_GUINT64_FORMAT " was changed unnoticed", first + bit);
    }
}

static void test_no_changed_bit_of_content_attributes_or_check_value_is_accepted(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(SEED);
    g_autoptr(Blob) content = random_blob(random, 21);

    for (const Sample *sample = samples; sample < samples_end; sample++) {
        if (!sample_protects(sample))
            continue;

        g_autoptr(Blob) der = sample_write(sample, content);
        g_autoptr(GBytes) bytes = blob_load(der, NULL);
        g_autoptr(CmsObject) object = cms_object_read(der, &limits_default, NULL);

        describe(sample);
        assert_opens_to(sample, der, content);
        assert_every_change_is_refused(sample, bytes, locate_content(bytes, object), 1);
        assert_every_change_is_refused(sample, bytes, object->authenticated.der, 1);
        assert_every_change_is_refused(sample, bytes, object->mac, 1);
        if (sample->type == CMS_SIGNED) {
            const CmsSignerInfo *signer = &g_array_index(object->signers, CmsSignerInfo, 0);

            assert_every_change_is_refused(sample, bytes, signer->signed_attributes.der, 1);
            assert_every_change_is_refused(sample, bytes, signer->signature, 7);
        }
    }
}

static void test_a_changed_bit_anywhere_never_gives_other_content(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(SEED);
    g_autoptr(Blob) content = random_blob(random, 21);

    for (const Sample *sample = samples; sample < samples_end; sample++) {
        /* The tests of signatures do this for SignedData. */
        if (!sample_protects(sample) || sample->type == CMS_SIGNED)
            continue;

        g_autoptr(Blob) der = sample_write(sample, content);
        describe(sample);
        for (uint64_t bit = 0; bit < 8 * blob_size(der); bit++) {
            g_autoptr(Blob) damaged = with_flipped_bit(der, bit);
            g_autoptr(Blob) released = sample_open(sample, damaged, NULL);

            if (released && !same_bytes(released, content))
                g_error("bit %" G_GUINT64_FORMAT " changes the content", bit);
        }
    }
}

#define ADD(test) g_test_add_func("/cms/" #test, test_##test)

int main(int argc, char **argv)
{
    support_init(&argc, &argv);

    g_autoptr(GArray) all = samples_new();
    samples = &g_array_index(all, Sample, 0);
    samples_end = samples + all->len;
    ADD(every_type_returns_content_of_any_length);
    ADD(every_type_is_read_in_any_ber_chunking);
    ADD(no_changed_bit_of_content_attributes_or_check_value_is_accepted);
    ADD(a_changed_bit_anywhere_never_gives_other_content);
    return g_test_run();
}
