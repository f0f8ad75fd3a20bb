// The likelihood of many sets of frames, each under its own best Gaussian. Growing trees asks for little
// else.
#include <algorithm>
#include <cmath>

#include "bindings.h"

namespace {

constexpr double kLog2Pi = 1.8378770664093453;

// Each row is n, the sums and the sums of squares.
Out<double> best_log_likelihoods(const In<double, 2>& moments, const In<double>& floor) {
  const size_t dims = floor.size();
  require(moments.shape(1) == 1 + 2 * dims, "the floor must have a value for each dimension");
  std::vector<double> results(moments.shape(0));
  for (size_t row = 0; row < results.size(); ++row) {
    const double *sums = &moments(row, 1), *squares = sums + dims;
    const double count = sums[-1], inverse = count > 0 ? 1 / count : 0;
    double log_determinant = 0, product = 1, distance = 0;
    for (size_t d = 0; d < dims; ++d) {
      const double scatter = squares[d] - sums[d] * sums[d] * inverse;
      const double variance = std::max(scatter * inverse, floor(d));
      distance += scatter / variance;
      product *= variance;  // One logarithm serves many dimensions.
      if (product < 1e-100 || product > 1e100) log_determinant += std::log(product), product = 1;
    }
    results[row] = -0.5 * (count * (dims * kLog2Pi + log_determinant + std::log(product)) + distance);
  }
  return to_numpy(std::move(results));
}

}  // namespace

void bind_moments(nb::module_& m) {
  m.def("best_log_likelihoods", best_log_likelihoods, "moments"_a, "floor"_a);
}
