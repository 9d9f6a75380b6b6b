// Decodes with IT++'s belief propagation, and prints the processor seconds that the decoder took.
//
//   itpp_ldpc LENGTH DATA_BITS ONES LLRS DECODED
//
// ONES has a pair of 32-bit integers, a check and a bit, for each one of the parity-check matrix. LLRS has a double for
// each code bit, positive for 0. DECODED gets a byte for each data bit.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <fstream>

#include <itpp/comm/ldpc.h>

using namespace itpp;

int main(int count, char **arguments) {
    if (count != 6) {
        std::fprintf(stderr, "usage: itpp_ldpc LENGTH DATA_BITS ONES LLRS DECODED\n");
        return 2;
    }
    int length = std::atoi(arguments[1]);
    int data_bits = std::atoi(arguments[2]);
    std::ifstream ones(arguments[3], std::ios::binary);
    std::ifstream received(arguments[4], std::ios::binary);
    std::ofstream decoded(arguments[5], std::ios::binary);

    LDPC_Parity matrix(length - data_bits, length);
    int32_t place[2];
    while (ones.read(reinterpret_cast<char *>(place), sizeof place)) matrix.set(place[0], place[1], 1);
    LDPC_Code code(&matrix, nullptr, false);

    vec llrs(length);
    QLLRvec beliefs;
    clock_t ticks = 0;
    while (received.read(reinterpret_cast<char *>(llrs._data()), length * sizeof(double))) {
        clock_t start = clock();
        code.bp_decode(code.get_llrcalc().to_qllr(llrs), beliefs);
        ticks += clock() - start;
        for (int bit = 0; bit < data_bits; bit++) decoded.put(beliefs(bit) < 0);
    }
    std::printf("%g\n", double(ticks) / CLOCKS_PER_SEC);
    return 0;
}
