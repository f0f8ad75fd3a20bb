// Passing arrays between NumPy and the kernels.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <atomic>
#include <chrono>
#include <stdexcept>
#include <vector>

#include "buffer.h"

namespace nb = nanobind;
using namespace nb::literals;

template <typename T, int Dims = 1>
using In = nb::ndarray<const T, nb::ndim<Dims>, nb::c_contig, nb::device::cpu>;

// Bind these with "name"_a.noconvert(), or a mismatch would write to a copy.
template <typename T, int Dims = 1>
using InOut = nb::ndarray<T, nb::ndim<Dims>, nb::c_contig, nb::device::cpu>;

template <typename T>
using Out = nb::ndarray<nb::numpy, T>;

// While one lives, other threads may run Python. Their lives are timed, so that a benchmark can tell what
// share of a run is serial.
class Unlocked {
 public:
  ~Unlocked() { nanoseconds += std::chrono::nanoseconds(std::chrono::steady_clock::now() - start_).count(); }

  static inline std::atomic<int64_t> nanoseconds{0};

 private:
  nb::gil_scoped_release release_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

using WithoutGil = nb::call_guard<Unlocked>;

inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

template <typename T, typename... Traits>
std::vector<T> to_vector(const nb::ndarray<const T, Traits...>& array) {
  return {array.data(), array.data() + array.size()};
}

// Hands a vector or a Buffer over to NumPy. Needs the GIL.
template <typename Values>
Out<typename Values::value_type> to_numpy(Values values, std::initializer_list<size_t> shape) {
  auto* held = new Values(std::move(values));
  held->reserve(1);
  nb::capsule owner(held, [](void* p) noexcept { delete static_cast<Values*>(p); });
  return {held->data(), shape, owner};
}

template <typename Values>
Out<typename Values::value_type> to_numpy(Values values) {
  const size_t size = values.size();
  return to_numpy(std::move(values), {size});
}
