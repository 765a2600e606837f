/* The three standard curves (STB 34.101.45, annex B), and the signature algorithms that go with each. */
#include "crypto/bign/belt_kwp.h"
#include "crypto/bign/family.h"
#include "crypto/ec/curve.h"

static EcDomain curve_256 = {
    .p = "ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff43",
    .a = "ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff40",
    .b = "77ce6c1515f3a8edd2c13aabe4d8fbbe4cf55069978b9253b22e7d6bd69c03f1",
    .q = "ffffffffffffffffffffffffffffffffd95c8ed60dfb4dfc7e5abf99263d6607",
    .x = "0",
    .y = "6bf7fc3cfb16d69f5ce4c9a351d6835d78913966c408f6521e29cf1804516a93",
    .cofactor = 1,
};

static EcDomain curve_384 = {
    .p = "fffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffec3",
    .a = "fffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffec0",
    .b = "3c75dfe1959cef2033075aab655d34d2712748bb0ffbb196a6216af9e9712e3a14bde2f0f3cebd7cbca7fc236873bf64",
    .q = "fffffffffffffffffffffffffffffffffffffffffffffffe6cccc40373af7bbb8046dae7a6a4ff0a3db7dc3ff30ca7b7",
    .x = "0",
    .y = "5d438224a82e9e9e6330117e432dbf893a729a11dc86ffa00549e79e66b1d35584403e276b2a42f9ea5ecb31f733c451",
    .cofactor = 1,
};

static EcDomain curve_512 = {
    .p = "ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
         "fffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffdc7",
    .a = "ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
         "fffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffdc4",
    .b = "6cb45944933b8c43d88c5d6a60fd58895bc6a9eedd5d255117ce13e3daadb088"
         "2711dcb5c4245e952933008c87aca243ea8622273a49a27a09346998d6139c90",
    .q = "ffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff"
         "b2c0092c0198004ef26bebb02e2113f4361bcae59556df32dcffad490d068ef1",
    .x = "0",
    .y = "a826ff7ae4037681b182e6f7a0d18fabb0ab41b3b361bce2d2edf81b00cccada"
         "6973dde20efa6fd2ff777395eee8226167aa83b9c94c0d04b792ae6fceefedbd",
    .cofactor = 1,
};

#define LEVEL(l)                                                                                             \
    .bits = 2 * (l), .security_bits = (l), .private_size = (l) / 4, .public_size = (l) / 2,                  \
    .signature_size = 3 * (l) / 8, .transport_overhead = (l) / 4 + BELT_KWP_HEADER_SIZE, .any_digest = true

/* OpenSSL ties an OID to one digest, so in X.509 bign-with-hspec is verified with belt-hash alone. */
static const ProviderLevel level_128 = {
    LEVEL(128),
    .schemes = {{"bign-with-hbelt", BIGN_ARC "45.12", BIGN_BELT_HASH, .null_parameters = true},
                {"bign-with-bash256", BIGN_ARC "45.13", BIGN_BASH_256, .null_parameters = true},
                {"bign-with-hspec", BIGN_ARC "45.11", BIGN_BELT_HASH}},
};

static const ProviderLevel level_192 = {
    LEVEL(192),
    .schemes = {{"bign-with-bash384", BIGN_ARC "45.14", BIGN_BASH_384, .null_parameters = true}},
};

static const ProviderLevel level_256 = {
    LEVEL(256),
    .schemes = {{"bign-with-bash512", BIGN_ARC "45.15", BIGN_BASH_512, .null_parameters = true}},
};

const ProviderGroup bign_groups[] = {
    {BIGN_CURVE_256, BIGN_ARC "45.3.1", &level_128, &curve_256},
    {BIGN_CURVE_384, BIGN_ARC "45.3.2", &level_192, &curve_384},
    {BIGN_CURVE_512, BIGN_ARC "45.3.3", &level_256, &curve_512},
    {0},
};
