#include "../gaussians.h"

#include "simd.h"

namespace ISA {
namespace {

constexpr int kVectors = kBlock / LANES;
// Enough independent sums to keep the multiply-add units busy, and few enough to stay in registers.
constexpr int kTogether = kVectors == 1 ? 8 : kVectors == 2 ? 2 : 1;

// Components [first, first + N) of the mixture [begin, end).
template <int N, bool kOwnColumns>
void score_together(const MixtureTable& table, int begin, int end, int first, const float* block,
                    float* out) {
  const float* terms = table.coefficients + 4 * (size_t(begin) * table.pairs + (first - begin));
  const size_t stride = 4 * (end - begin);
  size_t starts[N];
  Floats sums[N][2 * kVectors];  // Zeroed with `= {}`, or in a loop unrolled late, they would live in memory.
#pragma GCC unroll 8
  for (int n = 0; n < N; ++n) {
    starts[n] = kOwnColumns ? table.first_pairs[first + n] * kPairRow : 0;
#pragma GCC unroll 8
    for (int v = 0; v < 2 * kVectors; ++v) sums[n][v] = Floats{};
  }
  for (const float* last = block + table.pairs * kPairRow; block != last; block += kPairRow, terms += stride)
#pragma GCC unroll 8
    for (int n = 0; n < N; ++n) {
      const Floats scale = broadcast_pair(terms + 4 * n), shift = broadcast_pair(terms + 4 * n + 2);
#pragma GCC unroll 8
      for (int v = 0; v < 2 * kVectors; ++v) {
        const Floats z = load(block + starts[n] + v * LANES) * scale + shift;
        sums[n][v] += z * z;
      }
    }
  const float* constants = table.constants + first;
#pragma GCC unroll 8
  for (int n = 0; n < N; ++n)
#pragma GCC unroll 8
    for (int v = 0; v < kVectors; ++v)
      store(out + n * kBlock + v * LANES,
            max(constants[n] - add_pairs(sums[n][2 * v], sums[n][2 * v + 1]), broadcast(-1e20f)));
}

template <int N, bool kOwnColumns>
void score_components(const MixtureTable& table, int begin, int end, int first, const float* block,
                      float* out) {
  for (; end - first >= N; first += N, out += N * kBlock)
    score_together<N, kOwnColumns>(table, begin, end, first, block, out);
  if constexpr (N > 1) score_components<N / 2, kOwnColumns>(table, begin, end, first, block, out);
}

template <int N>
struct Wide {
  typedef double Doubles __attribute__((vector_size(8 * N), aligned(8), may_alias));
};

// Adds weighted values and their squares, N at a time and then in ever narrower vectors.
template <int N>
void add_row(const float* frame, int dims, double weight, double* __restrict sum, double* __restrict square) {
  for (; dims >= N; dims -= N, frame += N, sum += N, square += N) {
    typename Wide<N>::Doubles x;
    for (int k = 0; k < N; ++k) x[k] = frame[k];
    *(typename Wide<N>::Doubles*)sum += weight * x;
    *(typename Wide<N>::Doubles*)square += weight * x * x;
  }
  if constexpr (N > 1) add_row<N / 2>(frame, dims, weight, sum, square);
}

// The log of the sum of the exponentials of `count` rows, which become their shares of that sum.
Floats log_sum(float* rows, int count, bool want_shares) {
  Floats top = load(rows);
  if (count == 1) {
    store(rows, broadcast(1));
    return top;
  }
  for (int k = 1; k < count; ++k) top = max(top, load(rows + k * kBlock));
  Floats sum = {};
  for (int k = 0; k < count; ++k) {
    const Floats density = exp(load(rows + k * kBlock) - top);
    store(rows + k * kBlock, density);
    sum += density;
  }
  if (want_shares) {
    const Floats inverse = 1.0f / sum;
    for (int k = 0; k < count; ++k) store(rows + k * kBlock, load(rows + k * kBlock) * inverse);
  }
  return top + log(sum);
}

}  // namespace

void score_state(const MixtureTable& table, int state, const float* block, float* scores, float* shares,
                 bool want_shares) {
  Floats total[kVectors] = {};
  for (int mixture = state * table.streams; mixture < (state + 1) * table.streams; ++mixture) {
    const int first = table.mixture_offsets[mixture], end = table.mixture_offsets[mixture + 1];
    if (table.first_pairs)
      score_components<(kTogether + 1) / 2, true>(table, first, end, first, block, shares);
    else
      score_components<kTogether, false>(table, first, end, first, block, shares);
    for (int v = 0; v < kVectors; ++v)
      total[v] += table.stream_weights[mixture] * log_sum(shares + v * LANES, end - first, want_shares);
    shares += (end - first) * kBlock;
  }
  for (int v = 0; v < kVectors; ++v) store(scores + v * LANES, total[v]);
}

void add_moments(const Responsibility* items, size_t count, const float* frames, int width, int dims,
                 const int32_t* columns, const int32_t* component_gaussians, double* sums, double* squares) {
  constexpr int kAhead = 6;
  for (const Responsibility* item = items; item != items + count; ++item) {
    if (items + count - item > kAhead) {
      const size_t later = size_t(component_gaussians[item[kAhead].component]) * dims;
      for (int d = 0; d < dims; d += 8)
        __builtin_prefetch(sums + later + d), __builtin_prefetch(squares + later + d);
    }
    const size_t row = size_t(component_gaussians[item->component]) * dims;
    const float* frame = frames + size_t(item->frame) * width + (columns ? columns[item->component] : 0);
    add_row<LANES / 2>(frame, dims, item->weight, sums + row, squares + row);
  }
}

void add_outer(const double* weights, int rows, const double* __restrict values, int size,
               double* __restrict totals) {
  for (int i = 0; i < rows; ++i, totals += size) {
    const double weight = weights[i];
    for (int k = 0; k < size; ++k) totals[k] += weight * values[k];
  }
}

}  // namespace ISA
