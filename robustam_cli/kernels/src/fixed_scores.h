// The vector loops that turn a block's scores into a decoder's.
#pragma once

#include "gaussians.h"

using Score = int32_t;  // in fixed point, as stored

constexpr float kPerNat = 4096;
constexpr float kLargestWeight = 6e4f;  // in nats; a sum of eight still fits a Score

// Raises row owners[i] of `tops` to row i of rows[count, kBlock].
VECTOR_KERNEL(void raise_rows(const float* rows, const int32_t* owners, int count, float* tops))

// From rows[count, kBlock] to scores[kBlock, count], and likewise to `outlooks` with row owners[i] of
// `guesses` added. `count` is a multiple of kBlock.
VECTOR_KERNEL(void fix_scores(const float* rows, const float* guesses, const int32_t* owners, size_t count,
                              Score* scores, Score* outlooks))
