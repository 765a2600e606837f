#include "crypto/provider/der.h"

#include "crypto/provider/provider.h"

#include <openssl/objects.h>
#include <string.h>

bool der_read(DerReader *in, uint8_t tag, DerReader *content)
{
    if (in->size < 2 || in->data[0] != tag)
        return false;
    size_t header = 2, size = in->data[1];
    if (size >= 0x80) {
        header += size - 0x80;
        if (header < 3 || header > 4 || header > in->size)
            return false;
        size = header == 3 ? in->data[2] : (size_t)in->data[2] << 8 | in->data[3];
    }
    if (size > in->size - header)
        return false;
    DerReader found = {in->data + header, size};
    *in = (DerReader){found.data + size, in->size - header - size};
    *content = found;
    return true;
}

bool der_read_oid(DerReader *in, DerOid *oid)
{
    DerReader rest = *in, content;
    const uint8_t *start = in->data;

    if (!der_read(&rest, DER_OID, &content))
        return false;
    ASN1_OBJECT *object = d2i_ASN1_OBJECT(NULL, &start, (long)in->size);
    int length = object ? OBJ_obj2txt(oid->text, sizeof oid->text, object, 1) : 0;
    ASN1_OBJECT_free(object);
    if (length <= 0 || (size_t)length >= sizeof oid->text)
        return false;
    *in = rest;
    return true;
}

static DerReader without_leading_zeros(DerReader number)
{
    while (number.size > 1 && number.data[0] == 0)
        number = (DerReader){number.data + 1, number.size - 1};
    return number;
}

bool der_read_unsigned(DerReader *in, uint8_t *number, size_t size)
{
    DerReader rest = *in, digits;

    if (!der_read(&rest, DER_INTEGER, &digits) || digits.size == 0 || digits.data[0] >= 0x80)
        return false;
    digits = without_leading_zeros(digits);
    if (digits.size > size)
        return false;
    memset(number, 0, size - digits.size);
    memcpy(number + size - digits.size, digits.data, digits.size);
    *in = rest;
    return true;
}

static void insert(DerWriter *out, size_t offset, const void *data, size_t size)
{
    if (size > sizeof out->data - out->size) {
        out->failed = true;
    } else if (size > 0) {
        memmove(out->data + offset + size, out->data + offset, out->size - offset);
        memcpy(out->data + offset, data, size);
        out->size += size;
    }
}

void der_write_raw(DerWriter *out, const void *data, size_t size)
{
    insert(out, out->size, data, size);
}

void der_enclose(DerWriter *out, size_t start, uint8_t tag)
{
    size_t size = out->size - start;

    if (size < 0x80)
        insert(out, start, (uint8_t[]){tag, size}, 2);
    else if (size < 0x100)
        insert(out, start, (uint8_t[]){tag, 0x81, size}, 3);
    else
        insert(out, start, (uint8_t[]){tag, 0x82, size >> 8, size & 0xff}, 4);
}

void der_write(DerWriter *out, uint8_t tag, const void *content, size_t size)
{
    size_t start = out->size;

    der_write_raw(out, content, size);
    der_enclose(out, start, tag);
}

void der_write_oid(DerWriter *out, const char *oid)
{
    ASN1_OBJECT *object = OBJ_txt2obj(oid, 1);

    if (object)
        der_write(out, DER_OID, OBJ_get0_data(object), OBJ_length(object));
    else
        out->failed = true;
    ASN1_OBJECT_free(object);
}

void der_write_unsigned(DerWriter *out, const uint8_t *number, size_t size)
{
    DerReader digits = without_leading_zeros((DerReader){number, size});
    size_t start = out->size;

    der_write_raw(out, "", digits.data[0] >= 0x80);
    der_write_raw(out, digits.data, digits.size);
    der_enclose(out, start, DER_INTEGER);
}

bool der_hand_over(const DerWriter *der, uint8_t *out, size_t *size, size_t capacity)
{
    if (der->failed || der->size > capacity)
        return PROVIDER_FAIL(OUTPUT_BUFFER_TOO_SMALL, "the result has %zu bytes", der->size);
    memcpy(out, der->data, der->size);
    *size = der->size;
    return true;
}
