// IT++'s turbo coder, set up from the section "On the air" of docs/reference/turbo.md.
//
//   itpp_turbo parallel|serial CODE PLACES < data > bits
//       Encodes one block. PLACES is such as 0213: a label's bits, strongest first. Each bit written is a byte.
//   itpp_turbo time CODE ITERATIONS METRIC EBN0_DB SECONDS
//       Times the parallel decoder on 2-PAM, which stops when its bits no longer change, and prints one JSON object.
//
// CODE is seven words: f, g and P of the first encoder, those of the second, and the block's bits.
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <numeric>
#include <string>
#include <vector>

#include <itpp/itcomm.h>

using namespace itpp;
using Bits = std::vector<int>;

struct SplitMix {
    uint64_t state;

    int below(int limit) {
        uint64_t z = state += 0x9e3779b97f4a7c15;
        z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
        z = (z ^ z >> 27) * 0x94d049bb133111eb;
        return (z ^ z >> 31) % limit;
    }

    void shuffle(std::vector<int> &items) {
        for (size_t i = 1; i < items.size(); i++) std::swap(items[i], items[below(i + 1)]);
    }
};

static ivec interleaver(int length) {
    int spread = int(std::sqrt(length)) / 2;
    SplitMix random{uint64_t(length)};
    std::vector<int> order(length);
    std::iota(order.begin(), order.end(), 0);
    random.shuffle(order);
    auto is_crowded = [&](int i) {
        for (int k = std::max(0, i - spread + 1); k < std::min(length, i + spread); k++) {
            if (k != i && std::abs(order[k] - order[i]) < spread) return true;
        }
        return false;
    };
    for (int i = 0; i < length; i++) {
        for (int attempt = 0; attempt < 256 && is_crowded(i); attempt++) {
            int j = random.below(length);
            std::swap(order[i], order[j]);
            if (is_crowded(i) || is_crowded(j)) std::swap(order[i], order[j]);
        }
    }
    return ivec(order.data(), length);
}

struct Component {
    ivec polynomials;
    int period;

    explicit Component(char **words)
        : polynomials(vec_2<int>(std::stoi(words[0], nullptr, 8), std::stoi(words[1], nullptr, 8))),
          period(std::stoi(words[2])) {}

    int constraint_length() const { return int2bits(polynomials(0)); }

    // Returns the inputs with those of the tail.
    bvec encode(const bvec &inputs, bmat &parity) const {
        Rec_Syst_Conv_Code code;
        code.set_generator_polynomials(polynomials, constraint_length());
        bvec tail;
        code.encode_tail(inputs, tail, parity);
        return concat(inputs, tail);
    }
};

struct Code {
    Component first, second;
    int length;

    explicit Code(char **words) : first(words), second(words + 3), length(std::stoi(words[6])) {}

    void set_up(Turbo_Codec &codec) const {
        codec.set_parameters(first.polynomials, second.polynomials, first.constraint_length(), interleaver(length));
    }

    // IT++'s parallel codeword has each step's data bit and two parity bits, and then the tails.
    bool sends(int bit) const {
        int periods[] = {1, first.period, second.period};
        return bit >= 3 * length || bit / 3 % periods[bit % 3] == 0;
    }
};

static bvec read_block(int length) {
    bvec data;
    while (data.size() < length) data = concat(data, dec2bin(8, std::getchar()));
    return data;
}

// Adds an encoder's kept parity bits and its tail. `inputs` has the tail's inputs too.
static void add_redundancy(const bvec &inputs, const bmat &parity, int length, int period, Bits &added) {
    for (int i = 0; i < length; i += period) added.push_back(parity(i, 0).value());
    for (int i = length; i < inputs.size(); i++) {
        added.push_back(inputs(i).value());
        added.push_back(parity(i, 0).value());
    }
}

static void write_labels(const bvec &inputs, Bits added, const std::string &places) {
    Bits codeword;
    for (int i = 0; i < inputs.size(); i++) codeword.push_back(inputs(i).value());
    SplitMix random{0};
    random.shuffle(codeword);
    random.shuffle(added);
    codeword.insert(codeword.end(), added.begin(), added.end());
    size_t labels = (codeword.size() + places.size() - 1) / places.size();
    std::vector<char> bits(labels * places.size());
    for (size_t i = 0; i < codeword.size(); i++) bits[i % labels * places.size() + places[i / labels] - '0'] = codeword[i];
    std::fwrite(bits.data(), 1, bits.size(), stdout);
}

static void encode_parallel(const Code &code, const std::string &places) {
    Turbo_Codec codec;
    code.set_up(codec);
    bvec data = read_block(code.length), inputs[2];
    bmat parity[2];
    codec.encode_block(data, inputs[0], inputs[1], parity[0], parity[1]);
    Bits added;
    add_redundancy(inputs[0], parity[0], code.length, code.first.period, added);
    add_redundancy(inputs[1], parity[1], code.length, code.second.period, added);
    write_labels(data, added, places);
}

static void encode_serial(const Code &code, const std::string &places) {
    bmat parity;
    bvec inputs = code.first.encode(read_block(code.length), parity);
    bvec word(2 * inputs.size());
    int count = 0;
    for (int i = 0; i < inputs.size(); i++) {
        word(count++) = inputs(i);
        if (i % code.first.period == 0 || i >= code.length) word(count++) = parity(i, 0);
    }
    bvec interleaved = word(interleaver(count));
    inputs = code.second.encode(interleaved, parity);
    Bits added;
    add_redundancy(inputs, parity, count, code.second.period, added);
    write_labels(interleaved, added, places);
}

static void time_decoder(const Code &code, int iterations, const std::string &metric, double ebn0_db, double duration) {
    Turbo_Codec codec;
    code.set_up(codec);
    codec.set_iterations(iterations);
    codec.set_metric(metric);
    codec.set_adaptive_stop(true);
    int sent = 0;
    for (int bit = 0; bit < codec.get_Ncoded(); bit++) sent += code.sends(bit);
    double n0 = double(sent) / code.length / inv_dB(ebn0_db);
    codec.set_awgn_channel_parameters(1, n0);
    RNG_reset(1);
    BERC errors;
    double seconds = 0;
    while (seconds < duration) {
        bvec data = randb(code.length), codeword, decoded;
        codec.encode(data, codeword);
        vec received = BPSK().modulate_bits(codeword) + std::sqrt(n0 / 2) * randn(codeword.size());
        for (int bit = 0; bit < received.size(); bit++) {
            if (!code.sends(bit)) received(bit) = 0;
        }
        clock_t start = clock();
        codec.decode(received, decoded);
        seconds += double(clock() - start) / CLOCKS_PER_SEC;
        errors.count(data, decoded);
    }
    std::printf("{\"per_cpu_second\": %g, \"ber\": %g}\n", errors.get_total_bits() / seconds, errors.get_errorrate());
}

int main(int count, char **arguments) {
    std::string task = count > 1 ? arguments[1] : "";
    char **rest = arguments + std::min(count, 9);
    if (task == "parallel" && count == 10) {
        encode_parallel(Code(arguments + 2), rest[0]);
    } else if (task == "serial" && count == 10) {
        encode_serial(Code(arguments + 2), rest[0]);
    } else if (task == "time" && count == 13) {
        time_decoder(Code(arguments + 2), std::stoi(rest[0]), rest[1], std::stod(rest[2]), std::stod(rest[3]));
    } else {
        std::fprintf(stderr, "give one of the commands at the top of itpp_turbo.cpp\n");
        return 2;
    }
    return 0;
}
