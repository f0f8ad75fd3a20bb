#pragma once

#include <algorithm>
#include <cmath>

// log(exp(a) + exp(b))
inline double log_add(double a, double b) {
  const auto [low, high] = std::minmax(a, b);
  return low == -INFINITY || low < high - 37 ? high : high + std::log1p(std::exp(low - high));
}
