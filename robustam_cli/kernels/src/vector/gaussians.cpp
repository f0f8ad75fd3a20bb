#include "../gaussians.h"

#include "simd.h"

namespace ISA {
namespace {

constexpr int kVectors = kBlock / LANES;
// Enough independent sums to keep the multiply-add units busy, and few enough to stay in registers.
constexpr int kTogether = kVectors == 1 ? 8 : kVectors == 2 ? 4 : 2;

template <int N, bool kOwnColumns>
void score_together(const MixtureTable& table, int first, const float* block, float* out) {
  const int dims = table.dims;
  const float* coefficients = table.coefficients + size_t(first) * 2 * dims;
  const float* frames[N];
  Floats sums[N][kVectors] = {};
  for (int n = 0; n < N; ++n) frames[n] = kOwnColumns ? block + table.columns[first + n] * kBlock : block;
  for (int d = 0; d < dims; ++d)
    for (int n = 0; n < N; ++n) {
      const float scale = coefficients[2 * n * dims + d], shift = coefficients[(2 * n + 1) * dims + d];
      for (int v = 0; v < kVectors; ++v) {
        const Floats z = load(frames[n] + d * kBlock + v * LANES) * scale + shift;
        sums[n][v] += z * z;
      }
    }
  for (int n = 0; n < N; ++n)
    for (int v = 0; v < kVectors; ++v)
      store(out + n * kBlock + v * LANES, max(table.constants[first + n] - sums[n][v], broadcast(-1e20f)));
}

template <int N, bool kOwnColumns>
void score_components(const MixtureTable& table, int first, int end, const float* block, float* out) {
  for (; end - first >= N; first += N, out += N * kBlock)
    score_together<N, kOwnColumns>(table, first, block, out);
  if constexpr (N > 1) score_components<N / 2, kOwnColumns>(table, first, end, block, out);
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
    if (table.columns)
      score_components<kTogether / 2, true>(table, first, end, block, shares);
    else
      score_components<kTogether, false>(table, first, end, block, shares);
    for (int v = 0; v < kVectors; ++v)
      total[v] += table.stream_weights[mixture] * log_sum(shares + v * LANES, end - first, want_shares);
    shares += (end - first) * kBlock;
  }
  for (int v = 0; v < kVectors; ++v) store(scores + v * LANES, total[v]);
}

void add_moments(const Responsibility* items, size_t count, const float* frames, int dims,
                 const int32_t* component_gaussians, double* sums, double* squares) {
  using Doubles = double __attribute__((vector_size(4 * LANES), aligned(8), may_alias));
  using HalfFloats = float __attribute__((vector_size(2 * LANES), aligned(4), may_alias));
  constexpr int kStep = LANES / 2;
  for (size_t i = 0; i < count; ++i) {
    const float* frame = frames + size_t(items[i].frame) * dims;
    const size_t row = size_t(component_gaussians[items[i].component]) * dims;
    double* __restrict sum = sums + row;
    double* __restrict square = squares + row;
    const double weight = items[i].weight;
    int d = 0;
    for (; d + kStep <= dims; d += kStep) {
      const Doubles x = __builtin_convertvector(*(const HalfFloats*)(frame + d), Doubles);
      *(Doubles*)(sum + d) += weight * x;
      *(Doubles*)(square + d) += weight * x * x;
    }
    for (; d < dims; ++d) {
      sum[d] += weight * frame[d];
      square[d] += weight * frame[d] * frame[d];
    }
  }
}

}  // namespace ISA
