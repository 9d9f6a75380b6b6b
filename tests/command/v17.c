/* Sends or receives V.17 bursts with spandsp, one after another as in a fax call.
 *
 *     v17 send|receive AUDIO RATE TRAINING FILE [RATE TRAINING FILE]...
 *
 * AUDIO is 16-bit, mono, at 8 kHz. TRAINING is long or short, with +tone for echo protection. A receiver writes all the
 * bits from each burst's training to the loss of its carrier, and exits with 1 unless every burst trained. */

#include <spandsp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BLOCK = 40, GAP_BLOCKS = 20 };

/* Between the signal, at -14 dBm0, and the noise. At its default the carrier detector takes the noise for a signal. */
static const float CUTOFF_DBM0 = -22;

struct burst {
    FILE *file;
    unsigned held;
    int held_bits;
    int trained;
    int ended;
};

static FILE *open_or_exit(const char *path, const char *mode) {
    FILE *file = fopen(path, mode);
    if (file == NULL) {
        perror(path);
        exit(2);
    }
    return file;
}

static int give_bit(void *context) {
    struct burst *burst = context;
    if (burst->held_bits == 0) {
        int byte = fgetc(burst->file);
        if (byte == EOF) {
            return SIG_STATUS_END_OF_DATA;
        }
        burst->held = byte;
        burst->held_bits = 8;
    }
    int bit = burst->held & 1;
    burst->held >>= 1;
    burst->held_bits--;
    return bit;
}

static void take_bit(void *context, int bit) {
    struct burst *burst = context;
    if (bit == SIG_STATUS_TRAINING_SUCCEEDED) {
        burst->trained = 1;
    } else if (bit == SIG_STATUS_CARRIER_DOWN) {
        burst->ended = burst->trained;
    } else if (bit >= 0) {
        burst->held = burst->held >> 1 | bit << 7;
        burst->held_bits++;
        if (burst->held_bits % 8 == 0) {
            fputc(burst->held, burst->file);
        }
    }
}

static void write_gap(FILE *audio) {
    static const int16_t silence[BLOCK * GAP_BLOCKS];
    fwrite(silence, sizeof silence, 1, audio);
}

static int send_bursts(FILE *audio, char **words) {
    struct burst burst;
    v17_tx_state_t *modem = v17_tx_init(NULL, 14400, 0, give_bit, &burst);
    write_gap(audio);
    for (; *words != NULL; words += 3) {
        burst = (struct burst){.file = open_or_exit(words[2], "rb")};
        int has_tone = strstr(words[1], "tone") != NULL;
        int is_short = strstr(words[1], "short") != NULL;
        v17_tx_restart(modem, atoi(words[0]), has_tone, is_short);
        int16_t samples[BLOCK];
        int count;
        while ((count = v17_tx(modem, samples, BLOCK)) > 0) {
            fwrite(samples, sizeof *samples, count, audio);
        }
        write_gap(audio);
    }
    return 0;
}

static int receive_bursts(FILE *audio, char **words) {
    struct burst burst;
    v17_rx_state_t *modem = v17_rx_init(NULL, 14400, take_bit, &burst);
    int all_trained = 1;
    for (; *words != NULL; words += 3) {
        burst = (struct burst){.file = open_or_exit(words[2], "wb")};
        v17_rx_restart(modem, atoi(words[0]), strstr(words[1], "short") != NULL);
        v17_rx_signal_cutoff(modem, CUTOFF_DBM0);
        int16_t samples[BLOCK];
        int count;
        while (!burst.ended && (count = fread(samples, sizeof *samples, BLOCK, audio)) > 0) {
            v17_rx(modem, samples, count);
        }
        all_trained &= burst.trained;
    }
    return !all_trained;
}

int main(int count, char **words) {
    if (count < 6 || count % 3 != 0) {
        fputs("usage: v17 send|receive AUDIO RATE TRAINING FILE [RATE TRAINING FILE]...\n", stderr);
        return 2;
    }
    if (strcmp(words[1], "send") == 0) {
        return send_bursts(open_or_exit(words[2], "wb"), words + 3);
    }
    return receive_bursts(open_or_exit(words[2], "rb"), words + 3);
}
