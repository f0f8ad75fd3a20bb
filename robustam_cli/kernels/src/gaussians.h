// The vector kernels over Gaussians: scoring a block of frames, and summing moments.
#pragma once

#include <cstddef>
#include <cstdint>

#include "isa.h"

constexpr int kBlock = 16;  // frames scored at once
// Dimensions go in pairs, side by side in a vector. One load then brings two coefficients; with one
// dimension at a time, the loads would take twice as long as the arithmetic.
constexpr int kPairRow = 2 * kBlock;

// Component c scores a frame as constants[c] - sum over d of (x[d] * scale[d] + shift[d])^2. Under a
// transform with several matrices, a frame is several versions of x side by side, and each component has its
// own.
struct MixtureTable {
  int dims, pairs, streams;    // An odd last dimension is paired with zeros.
  const float* coefficients;   // for each mixture, [pairs, its components, 4]: two scales, then two shifts
  const float* constants;      // [components]
  const int32_t* first_pairs;  // [components]: where its version starts in a block; null if there is but one
  const int32_t* mixture_offsets;
  const float* stream_weights;  // [states, streams]
};

struct Responsibility {
  int32_t frame, component;
  float weight;
};

// `block` is [pairs, kBlock, 2]. Writes the state's log densities to scores[kBlock]. `shares` has room for
// [the state's components, kBlock]; with `want_shares` it ends as each one's posterior within its mixture.
VECTOR_KERNEL(void score_state(const MixtureTable& table, int state, const float* block, float* scores,
                               float* shares, bool want_shares))

// A frame has `width` columns, of which component c takes `dims` from columns[c].
VECTOR_KERNEL(void add_moments(const Responsibility* items, size_t count, const float* frames, int width,
                               int dims, const int32_t* columns, const int32_t* component_gaussians,
                               double* sums, double* squares))

// Adds weights[i] * values[size] to row i of totals[rows, size].
VECTOR_KERNEL(void add_outer(const double* weights, int rows, const double* values, int size, double* totals))
