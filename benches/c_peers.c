// Times libfec and liquid-dsp, and prints one JSON object of items per processor second.
// The argument is a cf32 recording at two samples per symbol.
#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include <fec.h>
// Both libraries name a type fec.
#define fec liquid_fec
#include <liquid/liquid.h>

enum { BITS = 32768, SYMBOLS = 1 << 18 };

#define PER_CPU_SECOND(items, work)                                 \
    ({                                                              \
        clock_t start = clock();                                    \
        double done = 0;                                            \
        while (clock() - start < CLOCKS_PER_SEC) {                  \
            work;                                                   \
            done += items;                                          \
        }                                                           \
        done * CLOCKS_PER_SEC / (double)(clock() - start);          \
    })

static double libfec_k7(void) {
    static unsigned char sent[BITS], soft[2 * (BITS + 6)], decoded[BITS / 8];
    for (int i = 0, reg = 0; i < BITS + 6; i++) {
        reg = reg << 1 & 127;
        if (i < BITS) reg |= sent[i] = rand() & 1;
        for (int j = 0; j < 2; j++) {
            float value = 2 * __builtin_parity(reg & (j ? V27POLYB : V27POLYA)) - 1 + 0.7f * randnf();
            soft[2 * i + j] = fminf(fmaxf(128 + 48 * value, 0), 255);
        }
    }
    void *decoder = create_viterbi27(BITS);
    double speed = PER_CPU_SECOND(BITS, {
        init_viterbi27(decoder, 0);
        update_viterbi27_blk(decoder, soft, BITS + 6);
        chainback_viterbi27(decoder, decoded, BITS, 0);
    });
    int errors = 0;
    for (int i = 0; i < BITS; i++) errors += (decoded[i / 8] >> (7 - i % 8) & 1) != sent[i];
    return errors < BITS / 100 ? speed : 0;
}

int main(int count, char **arguments) {
    static float complex samples[2 * SYMBOLS], output[4 * SYMBOLS];
    FILE *file = count > 1 ? fopen(arguments[1], "rb") : NULL;
    if (!file || fread(samples, sizeof samples, 1, file) != 1) {
        fprintf(stderr, "give a cf32 recording of at least %d samples\n", 2 * SYMBOLS);
        return 2;
    }
    unsigned written;
    symtrack_cccf tracker = symtrack_cccf_create(LIQUID_FIRFILT_RRC, 2, 8, 0.35f, LIQUID_MODEM_QAM16);
    firinterp_crcf shaper = firinterp_crcf_create_prototype(LIQUID_FIRFILT_RRC, 2, 8, 0.35f, 0);
    printf("{\"libfec viterbi27\": %g, ", libfec_k7());
    printf("\"liquid symtrack\": %g, ", PER_CPU_SECOND(SYMBOLS, symtrack_cccf_execute_block(tracker, samples, 2 * SYMBOLS, output, &written)));
    printf("\"liquid firinterp\": %g}\n", PER_CPU_SECOND(SYMBOLS, firinterp_crcf_execute_block(shaper, samples, SYMBOLS, output)));
    return 0;
}
