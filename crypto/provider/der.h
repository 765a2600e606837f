/* Just enough DER for keys and algorithm parameters, because asn/ is a higher layer: one-byte tags and
 * definite lengths below 64 KiB. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    DER_INTEGER = 0x02,
    DER_BIT_STRING = 0x03,
    DER_OCTET_STRING = 0x04,
    DER_NULL = 0x05,
    DER_OID = 0x06,
    DER_SEQUENCE = 0x30,
};

/* The bytes not yet read. */
typedef struct {
    const uint8_t *data;
    size_t size;
} DerReader;

typedef struct {
    char text[80];
} DerOid;

/* Each consumes one element, or nothing if it fails. `content` may be `in` itself. */
bool der_read(DerReader *in, uint8_t tag, DerReader *content);
bool der_read_oid(DerReader *in, DerOid *oid);

/* A public INTEGER that is not negative, as `size` big-endian bytes. */
bool der_read_unsigned(DerReader *in, uint8_t *number, size_t size);

/* Start from zero. A failure is remembered, so that one check at the end is enough. */
typedef struct {
    uint8_t data[1024];
    size_t size;
    bool failed;
} DerWriter;

void der_write_raw(DerWriter *out, const void *data, size_t size);
void der_write(DerWriter *out, uint8_t tag, const void *content, size_t size);
void der_write_oid(DerWriter *out, const char *oid);
void der_write_unsigned(DerWriter *out, const uint8_t *number, size_t size);

/* Makes everything from offset `start` on the content of one element. */
void der_enclose(DerWriter *out, size_t start, uint8_t tag);

/* Copies what was written to the buffer of the provider's caller. */
bool der_hand_over(const DerWriter *der, uint8_t *out, size_t *size, size_t capacity);
