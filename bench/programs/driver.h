/* A program that measures one implementation. It lists its works in bench_works, and driver.c does the rest:
 * "PROGRAM" prints their names, and "PROGRAM WORK" prints bytes or operations a second. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BENCH_SIZE 65536

typedef struct BenchWork BenchWork;

struct BenchWork {
    const char *name;
    bool (*start)(const BenchWork *work);
    size_t (*step)(void); /* returns how much it did, or 0 on failure */
    const char *algorithm, *detail;
    int number;
};

/* An empty one ends the list. */
extern const BenchWork bench_works[];

/* The input is noise, and serves as keys and hashes too. */
extern uint8_t bench_in[BENCH_SIZE], bench_out[BENCH_SIZE + 64];
