// Plain loops, which the compiler vectorises for each instruction set.
#include "../parameters.h"

namespace ISA {
namespace {

constexpr int64_t kModulus = 36897;
constexpr size_t kBlock = 256;  // words; their weighted bytes then sum to less than 2^31

// of[i] is 65536^(kBlock - i) modulo kModulus, taken between -kModulus/2 and kModulus/2 to fit a short.
struct PlaceValues {
  int16_t of[kBlock + 1]{};

  constexpr PlaceValues() {
    int64_t power = 1;
    for (size_t i = kBlock + 1; i-- > 0; power = (power << 16) % kModulus)
      of[i] = int16_t(power > kModulus / 2 ? power - kModulus : power);
  }
};

constexpr PlaceValues kPlaceValues;

}  // namespace

// The words are the digits of one number, and the checksum is its remainder by kModulus. So each block is a
// dot product with the place values of its digits.
uint32_t checksum(const uint8_t* words, size_t count, bool swap) {
  int64_t remainder = 0;
  while (count > 0) {
    const size_t size = count < kBlock ? count : kBlock;
    const int16_t* places = kPlaceValues.of + kBlock - size;
    int16_t lows[kBlock], highs[kBlock];
    for (size_t i = 0; i < size; ++i) {
      uint16_t word;
      __builtin_memcpy(&word, words + 2 * i, 2);
      lows[i] = word & 255;
      highs[i] = word >> 8;
    }
    int32_t low = 0, high = 0;
    for (size_t i = 0; i < size; ++i) {
      low += lows[i] * places[i + 1];
      high += highs[i] * places[i + 1];
    }
    const int64_t sum = swap ? int64_t(low) * 256 + high : int64_t(high) * 256 + low;
    remainder = (remainder * places[0] + sum) % kModulus;
    words += 2 * size;
    count -= size;
  }
  return (remainder + kModulus) % kModulus;
}

bool copy_floats(const uint8_t* from, size_t count, bool swap, float* to) {
  uint32_t carries = 0;
  for (size_t i = 0; i < count; ++i) {
    uint32_t bits;
    __builtin_memcpy(&bits, from + 4 * i, 4);
    if (swap) bits = __builtin_bswap32(bits);
    carries |= (bits & 0x7f800000) + ((129 - kFeatureBits) << 23);  // Too high an exponent sets the top bit.
    __builtin_memcpy(to + i, &bits, 4);
  }
  return carries >> 31 == 0;
}

void add_difference(const float* after, const float* before, float weight, size_t count, float* sums) {
  for (size_t i = 0; i < count; ++i) sums[i] += weight * (after[i] - before[i]);
}

void copy_shorts(const uint8_t* __restrict from, size_t count, bool swap, float* __restrict to) {
  for (size_t i = 0; i < count; ++i) {
    uint16_t bits;
    __builtin_memcpy(&bits, from + 2 * i, 2);
    to[i] = int16_t(swap ? __builtin_bswap16(bits) : bits);
  }
}

// Rows are short, so each goes in pieces of a fixed size, of which the last may overlap.
void copy_rows(const float* from, size_t from_stride, size_t count, size_t width, float* to,
               size_t to_stride) {
  constexpr size_t kPiece = 8;
  for (size_t t = 0; t < count; ++t, from += from_stride, to += to_stride) {
    if (width < kPiece) {
      __builtin_memcpy(to, from, width * sizeof(float));
      continue;
    }
    __builtin_memcpy(to, from, kPiece * sizeof(float));
    if (width > 2 * kPiece)
      __builtin_memcpy(to + kPiece, from + kPiece, (width - 2 * kPiece) * sizeof(float));
    __builtin_memcpy(to + width - kPiece, from + width - kPiece, kPiece * sizeof(float));
  }
}

}  // namespace ISA
