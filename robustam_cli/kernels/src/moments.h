// The vector loops over rows of moments: n, the sums, and the sums of squares.
#pragma once

#include <cstddef>
#include <cstdint>

#include "isa.h"

// Of the frames of one row, under their own Gaussian with its variances floored.
VECTOR_KERNEL(double best_log_likelihood(const double* row, const double* floor, int dims))

// The sum of the `chosen` rows of table[rows, width].
VECTOR_KERNEL(void sum_rows(const double* table, const int64_t* chosen, size_t count, size_t width,
                            double* total))
