#include "bench/programs/driver.h"

#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <time.h>

#define SLICES 5
#define SLICE_SECONDS 0.002

uint8_t bench_in[BENCH_SIZE], bench_out[BENCH_SIZE + 64];

static double processor_seconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

/* The best slice, as other processes can only slow one down. Reading the clock costs a system call, so the
 * steps come in batches that grow until one fills a slice. */
static double measure(const BenchWork *work)
{
    double best = 0;
    size_t steps = 1;

    for (int slices = 0; slices < SLICES;) {
        double start = processor_seconds();
        size_t done = 0;

        for (size_t i = 0; i < steps; i++) {
            size_t amount = work->step();

            if (amount == 0)
                return 0;
            done += amount;
        }
        double spent = processor_seconds() - start;
        if (spent < SLICE_SECONDS) {
            steps += steps / 2 + 1;
            continue;
        }
        slices++;
        if ((double)done / spent > best)
            best = (double)done / spent;
    }
    return best;
}

int main(int argc, char **argv)
{
    for (const BenchWork *work = bench_works; work->name; work++) {
        if (argc < 2) {
            puts(work->name);
        } else if (strcmp(argv[1], work->name) == 0) {
            double rate =
                getrandom(bench_in, BENCH_SIZE, 0) == BENCH_SIZE && work->start(work) ? measure(work) : 0;

            if (rate > 0)
                return printf("%.0f\n", rate) < 0;
        }
    }
    if (argc >= 2)
        fprintf(stderr, "%s: %s is unknown, or failed\n", argv[0], argv[1]);
    return argc >= 2;
}
