/* Operations on 16 bytes (lanes) at a time, in portable C. The compiler uses SSE2 or NEON, which every x86-64
 * or arm64 processor has. A comparison gives 0xff in each lane where it is true. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

typedef uint8_t Lanes __attribute__((vector_size(16)));

static inline Lanes lanes_load(const uint8_t *data)
{
    Lanes lanes;

    memcpy(&lanes, data, sizeof lanes);
    return lanes;
}

static inline Lanes lanes_within(Lanes lanes, uint8_t low, uint8_t high)
{
    return (Lanes)((Lanes)(lanes - low) <= (uint8_t)(high - low));
}

static inline bool lanes_any(Lanes lanes)
{
    uint64_t halves[2];

    memcpy(halves, &lanes, sizeof halves);
    return (halves[0] | halves[1]) != 0;
}

static inline unsigned lanes_sum(Lanes lanes)
{
    unsigned sum = 0;

    for (unsigned i = 0; i < sizeof lanes; i++)
        sum += lanes[i];
    return sum;
}
