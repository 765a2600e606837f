/* The named curves of DSTU 4145-2002 in polynomial basis, with the base points that their OIDs stand for. */
#include "crypto/dstu/curve.h"
#include "crypto/dstu/dstu.h"

#include "crypto/bytes.h"

#define CURVE_COUNT 10

/* Big-endian hex, in whole bytes. */
typedef struct {
    unsigned m, a;
    const char *b, *n, *x, *y;
} Definition;

static const Definition definitions[CURVE_COUNT] = {
    {.m = 163,
     .a = 1,
     .b = "05ff6108462a2dc8210ab403925e638a19c1455d21",
     .n = "0400000000000000000002bec12be2262d39bcf14d",
     .x = "02e2f85f5dd74ce983a5c4237229daf8a3f35823be",
     .y = "03826f008a8c51d7b95284d9d03ff0e00ce2cd723a"},
    {.m = 167,
     .a = 1,
     .b = "6ee3ceeb230811759f20518a0930f1a4315a827dac",
     .n = "3fffffffffffffffffffffb12ebcc7d7f29ff7701f",
     .x = "7a1f6653786a68192803910a3d30b2a2018b21cd54",
     .y = "5f49eb26781c0ec6b8909156d98ed435e45fd59918"},
    {.m = 173,
     .a = 0,
     .b = "108576c80499db2fc16eddf6853bbb278f6b6fb437d9",
     .n = "0800000000000000000000189b4e67606e3825bb2831",
     .x = "04d41a619bcc6eadf0448fa22fad567a9181d37389ca",
     .y = "10b51cc12849b234c75e6dd2028bf7ff5c1ce0d991a1"},
    {.m = 179,
     .a = 1,
     .b = "04a6e0856526436f2f88dd07a341e32d04184572beb710",
     .n = "03ffffffffffffffffffffffb981960435fe5ab64236ef",
     .x = "06ba06fe51464b2bd26dc57f48819ba9954667022c7d03",
     .y = "025fbc363582dcec065080ca8287aaff09788a66dc3a9e"},
    {.m = 191,
     .a = 1,
     .b = "7bc86e2102902ec4d5890e8b6b4981ff27e0482750fefc03",
     .n = "40000000000000000000000069a779cac1dabc6788f7474f",
     .x = "714114b762f2ff4a7912a6d2ac58b9b5c2fcfe76daeb7129",
     .y = "29c41e568b77c617efe5902f11db96fa9613cd8d03db08da"},
    {.m = 233,
     .a = 1,
     .b = "006973b15095675534c7cf7e64a21bd54ef5dd3b8a0326aa936ece454d2c",
     .n = "01000000000000000000000000000013e974e72f8a6922031d2603cfe0d7",
     .x = "003fcda526b6cdf83ba1118df35b3c31761d3545f32728d003eeb25efe96",
     .y = "009ca8b57a934c54deeda9e54a7bbad95e3b2e91c54d32be0b9df96d8d35"},
    {.m = 257,
     .a = 0,
     .b = "01cef494720115657e18f938d7a7942394ff9425c1458c57861f9eea6adbe3be10",
     .n = "800000000000000000000000000000006759213af182e987d3e17714907d470d",
     .x = "002a29ef207d0e9b6c55cd260b306c7e007ac491ca1b10c62334a9e8dcd8d20fb7",
     .y = "010686d41ff744d4449fccf6d8eea03102e6812c93a9d60b978b702cf156d814ef"},
    {.m = 307,
     .a = 1,
     .b = "0393c7f7d53666b5054b5e6c6d3de94f4296c0c599e2e2e241050df18b6090bdc90186904968bb",
     .n = "03ffffffffffffffffffffffffffffffffffffffc079c2f3825da70d390fbba588d4604022b7b7",
     .x = "0216ee8b189d291a0224984c1e92f1d16bf75ccd825a087a239b276d3167743c52c02d6e7232aa",
     .y = "05d9306bacd22b7faeb09d2e049c6e2866c5d1677762a8f2f2dc9a11c7f7be8340ab2237c7f2a0"},
    {.m = 367,
     .a = 1,
     .b = "43fc8ad242b0b7a6f3d1627ad5654447556b47bf6aa4a64b0c2afe42cadab8f93d92394c79a79755437b56995136",
     .n = "40000000000000000000000000000000000000000000009c300b75a3fa824f22428fd28ce8812245ef44049b2d49",
     .x = "324a6eddd512f08c49a99ae0d3f961197a76413e7be81a400ca681e09639b5fe12e59a109f78bf4a373541b3b9a1",
     .y = "01ab597a5b4477f59e39539007c7f977d1a567b92b043a49c6b61984c3fe3481aaf454cd41ba1f051626442b3c10"},
    {.m = 431,
     .a = 1,
     .b = "03ce10490f6a708fc26dfe8c3d27c4f94e690134d5bff988d8d28a"
          "aeaede975936c66bac536b18ae2dc312ca493117daa469c640caf3",
     .n = "3fffffffffffffffffffffffffffffffffffffffffffffffffffff"
          "ba3175458009a8c0a724f02f81aa8a1fcbaf80d90c7a95110504cf",
     .x = "1a62ba79d98133a16bbae7ed9a8e03c32e0824d57aef72f8898687"
          "4e5aae49c27bed49a2a95058068426c2171e99fd3b43c5947c857d",
     .y = "70b5e1e14031c1f70bbefe96bdde66f451754b4ca5f48da241f331"
          "aa396b8d1839a855c1769b1ea14ba53308b5e2723724e090e02db9"},
};

static DstuCurve curves[CURVE_COUNT];
static ProviderLevel levels[CURVE_COUNT];
static _Atomic(DstuBaseRow *) base_tables[CURVE_COUNT];

#define GROUP(m, index)                                                                                      \
    {                                                                                                        \
        DSTU_CURVE(m), DSTU_ARC "3.1.1.2." #index, &levels[index], &curves[index]                            \
    }

const ProviderGroup dstu_groups[] = {
    GROUP(257, 6), GROUP(431, 9), GROUP(163, 0), GROUP(167, 1), GROUP(173, 2), GROUP(179, 3),
    GROUP(191, 4), GROUP(233, 5), GROUP(307, 7), GROUP(367, 8), {0},
};

static bool parse_element(const DstuField *field, DstuElement *out, const char *hex)
{
    uint8_t big[DSTU_MAX_BYTES], little[DSTU_MAX_BYTES];
    size_t size = 0;

    if (!OPENSSL_hexstr2buf_ex(big, sizeof big, &size, hex, '\0'))
        return false;
    bytes_reverse(little, big, size);
    dstu_field_read(field, out, little, size);
    return true;
}

/* An EcField takes its width from the number of digits. */
static bool parse_order(DstuCurve *curve, const char *hex)
{
    char padded[2 * EC_MAX_BYTES + 1];
    size_t digits = strlen(hex), width = digits <= 64 ? 64 : digits <= 96 ? 96 : 128;

    memset(padded, '0', width - digits);
    memcpy(padded + width - digits, hex, digits + 1);
    if (!ec_field_init(&curve->n, padded))
        return false;
    curve->order_bits = curve->n.bits;
    curve->order_bytes = (curve->n.bits + 7) / 8;
    return true;
}

static bool curve_init(DstuCurve *curve, const Definition *definition)
{
    const DstuField *fast = dstu_field_pclmul(definition->m);
    const DstuField *field = fast ? fast : dstu_field_portable(definition->m);

    *curve = (DstuCurve){.field = field, .a = definition->a, .cofactor = definition->a ? 2 : 4};
    if (!field || !parse_order(curve, definition->n) || !parse_element(field, &curve->b, definition->b)
        || !parse_element(field, &curve->base.x, definition->x)
        || !parse_element(field, &curve->base.y, definition->y))
        return false;
    dstu_field_square_times(field, &curve->root_b, &curve->b, field->m - 1);
    return true;
}

/* Any digest goes with any curve. A signature includes the header of its OCTET STRING. */
static ProviderLevel level_of(const DstuCurve *curve)
{
    return (ProviderLevel){
        .bits = curve->field->m,
        .security_bits = curve->order_bits / 2,
        .private_size = curve->order_bytes,
        .public_size = curve->field->bytes,
        .signature_size = 2 + 2 * curve->order_bytes,
        .schemes =
            {
                {DSTU_KEY, DSTU_ARC "3.1.1", DSTU_HASH},
                {DSTU_KEY_BIG_ENDIAN, DSTU_ARC "3.1.1.1.1", DSTU_HASH_BIG_ENDIAN},
                {DSTU_KEY "-" DSTU_KUPYNA_256, DSTU_ARC "3.6.1.1", DSTU_KUPYNA_256},
                {DSTU_KEY "-" DSTU_KUPYNA_384, DSTU_ARC "3.6.2.1", DSTU_KUPYNA_384},
                {DSTU_KEY "-" DSTU_KUPYNA_512, DSTU_ARC "3.6.3.1", DSTU_KUPYNA_512},
            },
    };
}

bool dstu_curves_init(void)
{
    for (size_t i = 0; i < CURVE_COUNT; i++) {
        if (!curve_init(&curves[i], &definitions[i]))
            return false;
        curves[i].base_table = &base_tables[i];
        levels[i] = level_of(&curves[i]);
    }
    return true;
}
