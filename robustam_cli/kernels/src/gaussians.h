// The vector kernels over Gaussians: scoring a block of frames, and summing moments.
#pragma once

#include <cstddef>
#include <cstdint>

#include "isa.h"

constexpr int kBlock = 16;  // frames scored at once, one a lane

// Component c scores a frame as constants[c] - sum over d of (x[columns[c] + d] * scale[d] + shift[d])^2.
struct MixtureTable {
  int dims, streams;
  const float* coefficients;  // for each mixture, [dims, its components, 2]: scale, then shift
  const float* constants;     // [components]
  const int32_t* columns;     // [components], or null if all are 0
  const int32_t* mixture_offsets;
  const float* stream_weights;  // [states, streams]
};

struct Responsibility {
  int32_t frame, component;
  float weight;
};

// `block` is [columns, kBlock]. Writes the state's log densities to scores[kBlock]. `shares` has room for
// [the state's components, kBlock]; with `want_shares` it ends as each one's posterior within its mixture.
VECTOR_KERNEL(void score_state(const MixtureTable& table, int state, const float* block, float* scores,
                               float* shares, bool want_shares))

// A frame has `width` columns, of which component c takes `dims` from columns[c].
VECTOR_KERNEL(void add_moments(const Responsibility* items, size_t count, const float* frames, int width,
                               int dims, const int32_t* columns, const int32_t* component_gaussians,
                               double* sums, double* squares))

// Adds weights[i] * values[size] to row i of totals[rows, size].
VECTOR_KERNEL(void add_outer(const double* weights, int rows, const double* values, int size, double* totals))
