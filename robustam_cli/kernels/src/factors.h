// Principal components of many small matrices, one matrix a vector lane.
#pragma once

#include <cstddef>

#include "isa.h"

constexpr int kMostLanes = 16;

// For each of `count` matrices Y [rows, columns], writes W' [rows, rows], where Y = W F, the rows of F are
// orthonormal and the columns of W orthogonal. `work` holds kMostLanes * rows * (columns + rows + 1) floats.
VECTOR_KERNEL(void principal_loadings(const float* matrices, size_t count, int rows, int columns, float* work,
                                      float* loadings))
