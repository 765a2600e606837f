#include "base/limits.h"

const Limits limits_default = {
    .message_size = 256 << 20,
    .mime_depth = 64,
    .mime_parts = 10000,
    .layers = 8,
    .asn1_depth = 64,
    .signers = 16,
    .certificates = 64,
    .recipients = 1000,
    .key_bits = 16384,
    .key_tries = 8,
    .structure_size = 16 << 20,
    .passes = 32,
    .signature_checks = 500,
    .iterations = 10000000,
    .fetches = 32,
};
