/* A mutator for libFuzzer that changes one element of a DER input, and corrects the lengths of the elements
 * around it. After most of libFuzzer's own mutations, a parser already stops at the outermost length. It
 * finds the elements with OpenSSL, not with asn/, which is under test. */
#include "tests/fuzz/fuzz.h"

#include <openssl/asn1.h>
#include <openssl/err.h>
#include <string.h>

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned seed);
/* Weak, because it does not exist in a build with replay.c, which never mutates. */
__attribute__((weak)) size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t room);

enum {
    DEPTH_MAX = 40,
    GROWTH = 300,
    SPARES = 16
};

typedef struct {
    size_t start, content, end;
    int parent; /* an index; -1 at the top */
} Element;

/* Appends the elements in a range of bytes, including those nested in strings. It appends nothing if the
 * range is not a series of valid elements. */
static void find(GArray *found, const uint8_t *data, size_t at, size_t end, int parent, unsigned depth)
{
    unsigned before = found->len;

    while (at < end && depth < DEPTH_MAX) {
        const uint8_t *content = data + at;
        long size;
        int tag, class, kind = ASN1_get_object(&content, &size, &tag, &class, (long)(end - at));

        if (kind & 0x81) { /* faulty, or of indefinite length */
            g_array_set_size(found, before);
            return;
        }
        Element element = {at, content - data, content - data + size, parent};
        g_array_append_val(found, element);
        if (kind & V_ASN1_CONSTRUCTED || data[at] == V_ASN1_OCTET_STRING || data[at] == V_ASN1_BIT_STRING)
            find(found, data, element.content + (data[at] == V_ASN1_BIT_STRING), element.end,
                 (int)found->len - 1, depth + 1);
        at = element.end;
    }
}

/* Puts a tag and a length before the bytes. */
static void enclose(GByteArray *bytes, uint8_t tag)
{
    uint8_t header[6], *end = header;

    ASN1_put_object(&end, 0, (int)bytes->len, 0, 0);
    header[0] = tag;
    g_byte_array_prepend(bytes, header, end - header);
}

/* Replaces the element by one with the same tag from an earlier input. This mixes the algorithms of different
 * inputs. */
static void swap(GByteArray *element, GRand *random)
{
    static GBytes *spares[256][SPARES];
    GBytes **slot = &spares[element->data[0]][g_rand_int_range(random, 0, SPARES)];
    g_autoptr(GBytes) spare = *slot;

    *slot = g_bytes_new(element->data, element->len);
    if (spare)
        g_byte_array_append(g_byte_array_set_size(element, 0), g_bytes_get_data(spare, NULL),
                            g_bytes_get_size(spare));
}

/* Writes the replacement for the element to `out`. */
static void change(GByteArray *out, const uint8_t *data, const Element *element, GRand *random)
{
    uint8_t tag = data[element->start];
    size_t size = element->end - element->content;
    int choice = g_rand_int_range(random, 0, 12);

    g_byte_array_append(out, data + element->content, size);
    switch (choice) {
    case 0: /* removed */
        g_byte_array_set_size(out, 0);
        return;
    case 1: /* empty */
        enclose(g_byte_array_set_size(out, 0), tag);
        return;
    case 2: /* twice */
        enclose(out, tag);
        g_byte_array_append(out, data + element->start, element->end - element->start);
        return;
    case 3: /* under another tag */
        enclose(out, tag ^ 1 << g_rand_int_range(random, 0, 8));
        return;
    case 4: /* in BER with indefinite length; a string becomes a constructed string with one piece */
        if (!(tag & V_ASN1_CONSTRUCTED))
            enclose(out, V_ASN1_OCTET_STRING);
        g_byte_array_prepend(out, (uint8_t[]){tag | V_ASN1_CONSTRUCTED, 0x80}, 2);
        g_byte_array_append(out, (uint8_t[]){0, 0}, 2);
        return;
    case 5:
    case 6:
    case 7:
        enclose(out, tag);
        swap(out, random);
        return;
    default:
        g_byte_array_set_size(out, size + GROWTH);
        g_byte_array_set_size(out, LLVMFuzzerMutate(out->data, size, out->len));
        enclose(out, tag);
    }
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned seed)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(seed);
    g_autoptr(GArray) found = g_array_new(false, false, sizeof(Element));
    g_autoptr(GByteArray) out = g_byte_array_new();

    find(found, data, 0, size, -1, 0);
    ERR_clear_error();
    if (found->len == 0 || g_rand_int_range(random, 0, 8) == 0)
        return LLVMFuzzerMutate(data, size, room);

    const Element *element = &g_array_index(found, Element, g_rand_int_range(random, 0, (int)found->len));
    change(out, data, element, random);
    while (element) {
        const Element *parent = element->parent < 0 ? NULL : &g_array_index(found, Element, element->parent);
        size_t first = parent ? parent->content : 0, end = parent ? parent->end : size;

        g_byte_array_prepend(out, data + first, element->start - first);
        g_byte_array_append(out, data + element->end, end - element->end);
        if (parent)
            enclose(out, data[parent->start]);
        element = parent;
    }
    if (out->len == 0 || out->len > room)
        return LLVMFuzzerMutate(data, size, room);
    memcpy(data, out->data, out->len);
    return out->len;
}
