// The vector kernels over Gaussians: scoring a block of frames, and summing moments.
#pragma once

#include <cstddef>
#include <cstdint>

#include "isa.h"

constexpr int kBlock = 16;  // frames scored at once
// Dimensions go in pairs, side by side in a vector. One load then brings two coefficients; with one
// dimension at a time, the loads would take twice as long as the arithmetic.
constexpr int kPairRow = 2 * kBlock;

// A mixture's components go in tiles of this many, and what is left in tiles of a half, a quarter and so on.
constexpr int kLargestTile = 8;

// Component c scores a frame as constants[c] - sum over d of (x[d] * scale[d] + shift[d])^2. Under a
// transform with several matrices, a frame is several versions of x side by side, and each component has its
// own.
struct MixtureTable {
  int dims, pairs, streams;    // An odd last dimension is paired with zeros.
  const float* coefficients;   // each tile's [pairs, components, 4]: two scales, then two shifts
  const float* constants;      // [components]
  const int32_t* first_pairs;  // [components]: where its version starts in a block; null if there is but one
  const int32_t* mixture_offsets;
  const float* stream_weights;  // [states, streams]
};

// One component's posteriors in a block of frames.
struct Responsibility {
  int32_t component, first_frame;
  uint32_t frames;  // Bit t is set if weights[t] is not zero.
  float weights[kBlock];
};

// Lays out `count` frames, or the last of them again up to kBlock, as `score_states` takes them. A frame's
// `width` columns are versions of `dims` values each.
VECTOR_KERNEL(void lay_out_block(const float* frames, int count, int width, int dims, float* block))

// Scores several states at once, so that one's log-sum need not wait for itself. `block` has kPairRow floats
// for each pair. Writes their log densities to scores[count, kBlock]. Unless `shares` is null, it gets each
// component's posterior within its mixture, as [the states' components, kBlock]. `work` has room for
// [kMixturesAtOnce times a state's components, kBlock].
constexpr int kMixturesAtOnce = 8;
VECTOR_KERNEL(void score_states(const MixtureTable& table, const int32_t* states, int count,
                                const float* block, float* scores, float* shares, float* work))

// Divides a state's posteriors, masses[kBlock], by those shares. Components under `least` give theirs to the
// others. `out` has room for the state's components; returns how many it then holds.
VECTOR_KERNEL(int share_out(const MixtureTable& table, int state, const float* masses, const float* shares,
                            float least, int first_frame, Responsibility* out))

// What a pass adds up for each Gaussian and component.
struct MomentTable {
  int dims;
  const int32_t* component_gaussians;
  double *occupancy, *sums, *squares, *component_counts;
};

// Adds `count` of the items: those at `order`, or with null the first. A frame has `width` columns, of which
// component c takes its own from columns[c], or with null from 0.
VECTOR_KERNEL(void add_moments(const Responsibility* items, const uint32_t* order, size_t count,
                               const float* frames, int width, const int32_t* columns,
                               const MomentTable& table))

// Adds weights[i] * values[size] to row i of totals[rows, size].
VECTOR_KERNEL(void add_outer(const double* weights, int rows, const double* values, int size, double* totals))
