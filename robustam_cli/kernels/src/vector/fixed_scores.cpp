#include "../fixed_scores.h"

#include "simd.h"

namespace ISA {
namespace {

Ints fixed(Floats nats) {
  return rounded(-max(-max(nats, broadcast(-kLargestWeight)), broadcast(-kLargestWeight)) * kPerNat);
}

void store_columns(Floats* rows, size_t stride, Score* to) {
  transpose(rows);
#pragma GCC unroll 16
  for (int k = 0; k < LANES; ++k) __builtin_memcpy(to + k * stride, &rows[k], sizeof(Floats));
}

}  // namespace

void raise_rows(const float* rows, const int32_t* owners, int count, float* tops) {
  for (int i = 0; i < count; ++i, rows += kBlock)
    for (int t = 0; t < kBlock; t += LANES) {
      float* top = tops + size_t(owners[i]) * kBlock + t;
      store(top, max(load(top), load(rows + t)));
    }
}

void fix_scores(const float* rows, const float* guesses, const int32_t* owners, size_t count, Score* scores,
                Score* outlooks) {
  for (size_t first = 0; first < count; first += LANES)
    for (int t = 0; t < kBlock; t += LANES) {
      Floats own[LANES], ahead[LANES];
#pragma GCC unroll 16
      for (int k = 0; k < LANES; ++k) {
        const Ints score = fixed(load(rows + (first + k) * kBlock + t));
        own[k] = (Floats)score;
        ahead[k] =
            (Floats)(score + rounded(load(guesses + size_t(owners[first + k]) * kBlock + t) * kPerNat));
      }
      store_columns(own, count, scores + t * count + first);
      store_columns(ahead, count, outlooks + t * count + first);
    }
}

}  // namespace ISA
