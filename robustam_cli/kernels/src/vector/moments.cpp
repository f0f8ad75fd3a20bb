#include "../moments.h"

namespace ISA {

double best_log_likelihood(const double* row, const double* floor, int dims) {
  constexpr double kLog2Pi = 1.8378770664093453;
  constexpr int kRun = 4;  // dimensions side by side
  const double count = row[0], inverse = count > 0 ? 1 / count : 0, *sums = row + 1, *squares = sums + dims;
  double log_determinant = 0, whole = 1, variances[kRun], distances[kRun] = {};
  const auto take = [&](int d, int k) {
    const double scatter = squares[d] - sums[d] * sums[d] * inverse, own = scatter * inverse;
    const double variance = own > floor[d] ? own : floor[d];
    distances[k] += scatter / variance, variances[k] = variance;
  };
  // One logarithm serves many dimensions. A variance lies within 1e±45, so a product stays in range.
  int d = 0;
  for (; d + kRun <= dims; d += kRun) {
#pragma GCC unroll 1
    for (int k = 0; k < kRun; ++k) take(d + k, k);
    whole *= (variances[0] * variances[1]) * (variances[2] * variances[3]);
    if (whole < 1e-100 || whole > 1e100) log_determinant += __builtin_log(whole), whole = 1;
  }
  for (; d < dims; ++d) take(d, 0), whole *= variances[0];
  const double distance = (distances[0] + distances[1]) + (distances[2] + distances[3]);
  return -0.5 * (count * (dims * kLog2Pi + log_determinant + __builtin_log(whole)) + distance);
}

void sum_rows(const double* __restrict table, const int64_t* chosen, size_t count, size_t width,
              double* __restrict total) {
  for (size_t k = 0; k < width; ++k) total[k] = 0;
  for (size_t i = 0; i < count; ++i)
    for (size_t k = 0; k < width; ++k) total[k] += table[chosen[i] * width + k];
}

}  // namespace ISA
