#include "../gaussians.h"

#include "simd.h"

namespace ISA {
namespace {

constexpr int kVectors = kBlock / LANES;
// Enough independent sums to keep the multiply-add units busy, and few enough to stay in registers.
constexpr int kTogether = kVectors == 1 ? 8 : kVectors == 2 ? 2 : 1;

// Each four lanes take two pairs from the low vector and then two from the high, which needs no shuffle
// across a register's halves.
template <int kMember>
struct OfPairs {
  static constexpr int of(int lane) { return lane / 4 * 4 + lane % 2 * 2 + (lane & 2 ? LANES : 0) + kMember; }
};

constexpr int place_in_row(int frame) { return frame / LANES * 2 * LANES + OfPairs<0>::of(frame % LANES); }

Floats add_pairs(Floats low, Floats high) {
  return pick<OfPairs<0>>(low, high) + pick<OfPairs<1>>(low, high);
}

constexpr float kLeastScore = -1e20f;

// Writes the log densities of components [first, first + N), and raises `top` to them. Their `terms` are in a
// tile of kTile, and those that will be needed next lie `ahead` bytes further on.
template <int N, int kTile, bool kOwnColumns>
[[gnu::always_inline]] inline void score_together(const MixtureTable& table, int first, const float* terms,
                                                  ptrdiff_t ahead, const float* block, float* out,
                                                  Floats* top) {
  size_t starts[N];
  Floats sums[N][2 * kVectors];  // Zeroed with `= {}`, or in a loop unrolled late, they would live in memory.
#pragma GCC unroll 8
  for (int n = 0; n < N; ++n) {
    starts[n] = kOwnColumns ? table.first_pairs[first + n] * kPairRow : 0;
#pragma GCC unroll 8
    for (int v = 0; v < 2 * kVectors; ++v) sums[n][v] = Floats{};
  }
  for (const float* last = block + table.pairs * kPairRow; block != last;
       block += kPairRow, terms += 4 * kTile) {
    for (int n = 0; n < N && kTile >= 4; n += 4)
      __builtin_prefetch((void*)(uintptr_t(terms + 4 * n) + ahead));
#pragma GCC unroll 8
    for (int n = 0; n < N; ++n) {
      const Floats scale = broadcast_pair(terms + 4 * n), shift = broadcast_pair(terms + 4 * n + 2);
#pragma GCC unroll 8
      for (int v = 0; v < 2 * kVectors; ++v) {
        const Floats z = load(block + starts[n] + v * LANES) * scale + shift;
        sums[n][v] += z * z;
      }
    }
  }
  const float* constants = table.constants + first;
#pragma GCC unroll 8
  for (int n = 0; n < N; ++n)
#pragma GCC unroll 8
    for (int v = 0; v < kVectors; ++v) {
      const Floats score =
          max(constants[n] - add_pairs(sums[n][2 * v], sums[n][2 * v + 1]), broadcast(kLeastScore));
      store(out + n * kBlock + v * LANES, score);
      top[v] = max(top[v], score);
    }
}

template <int kTile, bool kOwnColumns>
[[gnu::always_inline]] inline void score_tiles(const MixtureTable& table, int first, int end, ptrdiff_t ahead,
                                               const float* block, float* out, Floats* top) {
  constexpr int kMost = kOwnColumns ? (kTogether + 1) / 2 : kTogether, N = kTile < kMost ? kTile : kMost;
  for (; end - first >= kTile; first += kTile) {
    const float* tile = table.coefficients + 4 * size_t(first) * table.pairs;
    for (int n = 0; n < kTile; n += N, out += N * kBlock)
      score_together<N, kTile, kOwnColumns>(table, first + n, tile + 4 * n, ahead, block, out, top);
  }
  if constexpr (kTile > 1) score_tiles<kTile / 2, kOwnColumns>(table, first, end, ahead, block, out, top);
}

// A mixture on its way from its components' log densities to its own.
struct Pending {
  Floats top[kVectors], sum[kVectors];
  float *rows, *end, *scores;
  float weight;
};

void exponentiate(Pending& mixture) {
  Floats top[kVectors], sum[kVectors];
  for (int v = 0; v < kVectors; ++v) top[v] = mixture.top[v], sum[v] = Floats{};
  for (float *row = mixture.rows, *end = mixture.end; row != end; row += kBlock)
    for (int v = 0; v < kVectors; ++v) {
      const Floats density = exp(load(row + v * LANES) - top[v]);
      store(row + v * LANES, density);
      sum[v] += density;
    }
  for (int v = 0; v < kVectors; ++v) mixture.sum[v] = sum[v];
}

void add_log_sums(Pending* mixtures, int count, bool want_shares) {
  for (int m = 0; m < count; ++m) exponentiate(mixtures[m]);
  for (Pending* mixture = mixtures; mixture != mixtures + count; ++mixture)
    for (int v = 0; v < kVectors; ++v) {
      float* scores = mixture->scores + v * LANES;
      store(scores, load(scores) + mixture->weight * (mixture->top[v] + log(mixture->sum[v])));
    }
  for (Pending* mixture = mixtures; want_shares && mixture != mixtures + count; ++mixture) {
    Floats inverse[kVectors];
    for (int v = 0; v < kVectors; ++v) inverse[v] = 1.0f / mixture->sum[v];
    for (float *row = mixture->rows, *end = mixture->end; row != end; row += kBlock)
      for (int v = 0; v < kVectors; ++v) store(row + v * LANES, load(row + v * LANES) * inverse[v]);
  }
}

template <int W>
struct Wide {
  typedef double Doubles __attribute__((vector_size(8 * W), aligned(8), may_alias));
};

// Adds the weighted values and their squares in N vectors of W columns, which stay in registers over the
// item's frames. The last vector starts at column `last`, and so may overlap the one before.
template <int W, int N>
void add_columns(const Responsibility& item, const float* frames, size_t width, int last, double* sum,
                 double* square) {
  using Doubles = typename Wide<W>::Doubles;
  const auto column = [last](int n) { return n + 1 < N ? n * W : last; };
  Doubles sums[N], squares[N];
#pragma GCC unroll 8
  for (int n = 0; n < N; ++n)
    sums[n] = *(Doubles*)(sum + column(n)), squares[n] = *(Doubles*)(square + column(n));
  for (uint32_t left = item.frames; left; left &= left - 1) {
    const int t = __builtin_ctz(left);
    const double weight = item.weights[t];
#pragma GCC unroll 8
    for (int n = 0; n < N; ++n) {
      Doubles x;
      for (int k = 0; k < W; ++k) x[k] = frames[t * width + column(n) + k];
      const Doubles weighted = weight * x;
      sums[n] += weighted, squares[n] += weighted * x;
    }
  }
#pragma GCC unroll 8
  for (int n = 0; n < N; ++n)
    *(Doubles*)(sum + column(n)) = sums[n], *(Doubles*)(square + column(n)) = squares[n];
}

template <int W, int N>
void add_last_columns(const Responsibility& item, const float* frames, size_t width, int dims, double* sum,
                      double* square) {
  if constexpr (N > 1)
    if (dims <= (N - 1) * W) return add_last_columns<W, N - 1>(item, frames, width, dims, sum, square);
  add_columns<W, N>(item, frames, width, dims - W, sum, square);
}

// `dims` is at least W.
template <int W>
void add_row(const Responsibility& item, const float* frames, size_t width, int dims, double* sum,
             double* square) {
  constexpr int N = 5;
  for (; dims >= (N + 1) * W; dims -= N * W, frames += N * W, sum += N * W, square += N * W)
    add_columns<W, N>(item, frames, width, (N - 1) * W, sum, square);
  add_last_columns<W, N + 1>(item, frames, width, dims, sum, square);
}

}  // namespace

void lay_out_block(const float* frames, int count, int width, int dims, float* block) {
  for (int t = 0; t < kBlock; ++t) {
    const float* x = frames + size_t(t < count ? t : count - 1) * width;
    float* to = block + place_in_row(t);
    // A trellis goes backwards, which the processor does not foresee.
    for (int d = 0; d < width; d += 16) __builtin_prefetch((void*)(uintptr_t(x + d) - 4 * kBlock * width));
    for (const float* end = x + width; x != end; x += dims) {
      for (int d = 0; d + 1 < dims; d += 2, to += kPairRow) __builtin_memcpy(to, x + d, 2 * sizeof(float));
      if (dims % 2) to[0] = x[dims - 1], to[1] = 0, to += kPairRow;
    }
  }
}

void score_states(const MixtureTable& given, const int32_t* states, int count, const float* block,
                  float* scores, float* shares, float* work) {
  const MixtureTable table = given;
  Pending pending[kMixturesAtOnce];
  int waiting = 0;
  float* rows = shares ? shares : work;
  for (int s = 0; s < count; ++s, scores += kBlock) {
    for (int v = 0; v < kVectors; ++v) store(scores + v * LANES, Floats{});
    const auto start = [&](int place) {
      return ptrdiff_t(table.mixture_offsets[states[place] * table.streams]);
    };
    const ptrdiff_t ahead = (start(s + 1 < count ? s + 1 : s) - start(s)) * table.pairs * 4 * sizeof(float);
    for (int mixture = states[s] * table.streams; mixture < (states[s] + 1) * table.streams; ++mixture) {
      const int first = table.mixture_offsets[mixture], end = table.mixture_offsets[mixture + 1];
      const float weight = table.stream_weights[mixture];
      Floats top[kVectors];
      for (int v = 0; v < kVectors; ++v) top[v] = broadcast(kLeastScore);
      if (table.first_pairs)
        score_tiles<kLargestTile, true>(table, first, end, ahead, block, rows, top);
      else
        score_tiles<kLargestTile, false>(table, first, end, ahead, block, rows, top);
      if (end - first == 1) {
        for (int v = 0; v < kVectors; ++v) {
          store(scores + v * LANES, load(scores + v * LANES) + weight * top[v]);
          store(rows + v * LANES, broadcast(1));
        }
        if (shares) rows += kBlock;
        continue;
      }
      Pending& own = pending[waiting++];
      for (int v = 0; v < kVectors; ++v) own.top[v] = top[v];
      own.rows = rows, own.end = rows += (end - first) * kBlock, own.scores = scores, own.weight = weight;
      if (waiting < kMixturesAtOnce) continue;
      add_log_sums(pending, waiting, shares);
      waiting = 0, rows = shares ? rows : work;
    }
  }
  add_log_sums(pending, waiting, shares);
}

int share_out(const MixtureTable& table, int state, const float* masses, const float* shares, float least,
              int first_frame, Responsibility* out) {
  const int first = table.mixture_offsets[state * table.streams];
  const int count = table.mixture_offsets[(state + 1) * table.streams] - first;
  const auto kept = [&](int k, int v) {
    const Floats weight = load(masses + v * LANES) * load(shares + k * kBlock + v * LANES);
    return where(weight >= least, weight);
  };
  Floats factors[kVectors];
  for (int v = 0; v < kVectors; ++v) {
    Floats total = {};
    for (int k = 0; k < count; ++k) total += kept(k, v);
    factors[v] = load(masses + v * LANES) * float(table.streams) / max(total, broadcast(1e-30f));
  }
  int made = 0;
  for (int k = 0; k < count; ++k) {
    uint32_t frames = 0;
    for (int v = 0; v < kVectors; ++v) {
      const Floats weight = kept(k, v);
      frames |= bits_of(weight > 0) << v * LANES;
      store(out[made].weights + v * LANES, weight * factors[v]);
    }
    out[made].component = first + k, out[made].first_frame = first_frame, out[made].frames = frames;
    made += frames != 0;
  }
  return made;
}

void add_moments(const Responsibility* items, const uint32_t* order, size_t count, const float* frames,
                 int width, const int32_t* columns, const MomentTable& table) {
  constexpr int kAhead = 2;
  const int dims = table.dims;
  for (size_t i = 0; i < count; ++i) {
    const Responsibility* item = items + (order ? order[i] : i);
    if (i + kAhead < count) {
      const size_t later =
          size_t(table.component_gaussians[items[order ? order[i + kAhead] : i + kAhead].component]) * dims;
      for (int d = 0; d < dims + 7; d += 8)
        __builtin_prefetch(table.sums + later + d), __builtin_prefetch(table.squares + later + d);
    }
    if (!order && i > 0 && item->first_frame != item[-1].first_frame)
      for (int d = kBlock * width; d < 2 * kBlock * width; d += 16)
        __builtin_prefetch((void*)(uintptr_t(frames + size_t(item->first_frame) * width) + 4 * d));
    const size_t gaussian = table.component_gaussians[item->component];
    double parts[4] = {};
    for (int t = 0; t < kBlock; t += 4)
      for (int k = 0; k < 4; ++k) parts[k] += item->weights[t + k];
    const double total = (parts[0] + parts[2]) + (parts[1] + parts[3]);
    table.occupancy[gaussian] += total, table.component_counts[item->component] += total;
    const float* block =
        frames + size_t(item->first_frame) * width + (columns ? columns[item->component] : 0);
    (dims >= LANES / 2 ? add_row<LANES / 2> : add_row<1>)(*item, block, width, dims,
                                                          table.sums + gaussian * dims,
                                                          table.squares + gaussian * dims);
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
