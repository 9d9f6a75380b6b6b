// Decodes one frame of libfec's code of K=15 and rate 1/6, from stdin to stdout. Each code bit is a byte, from 0 up to
// 255 for a 1.
#include <stdio.h>

#include <fec.h>

enum { OUTPUTS = 6, MEMORY = 14, MAX_BYTES = 1024 };

static unsigned char symbols[OUTPUTS * (8 * MAX_BYTES + MEMORY)];
static unsigned char decoded[MAX_BYTES];

int main(void) {
    int steps = fread(symbols, OUTPUTS, sizeof symbols / OUTPUTS, stdin);
    if (steps < MEMORY || getchar() != EOF) {
        fprintf(stderr, "give a frame of up to %d bytes on stdin\n", MAX_BYTES);
        return 2;
    }
    int bytes = (steps - MEMORY) / 8;
    void *decoder = create_viterbi615(8 * MAX_BYTES);
    init_viterbi615(decoder, 0);
    update_viterbi615_blk(decoder, symbols, 8 * bytes + MEMORY);
    chainback_viterbi615(decoder, decoded, 8 * bytes, 0);
    fwrite(decoded, 1, bytes, stdout);
    return 0;
}
