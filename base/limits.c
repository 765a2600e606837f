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
};
