// The loops of the front end that run once for each window of samples.
#pragma once

#include <cstddef>
#include <cstdint>

#include "isa.h"

constexpr size_t kMostLanes = 16;

// How a signal is cut into windows, and what is done to each before its analysis.
struct Framing {
  const float* samples;
  size_t frames, shift;
  const float* taper;
  size_t width;  // at least kMostLanes
  float preemphasis;
  bool zero_mean, raw_energy;
};

// A spectrum of `size` points is binned into channels, and the channels are projected on a basis.
struct FilterBank {
  size_t size;             // a power of two, at least the width of a window
  const float* twiddles;   // [size / 2, 2]: the cosine and sine of -2 pi k / size
  const uint32_t* places;  // [size / 2]: k with its bits reversed
  bool power;
  size_t channels;
  const uint32_t* spans;  // [channels, 2]: the first bin of each filter, and one past its last
  const float* gains;     // [channels, size / 2]
  bool logarithm;         // of the channels, floored at 1
  size_t outputs;
  const float* basis;  // [outputs, channels]
};

// Each writes a row for each frame: its values, then its energy. `scratch` is aligned for the widest vector.
// It holds size + size / 2 + channels vectors for the first, and width vectors for the second.
VECTOR_KERNEL(void filter_bank(const Framing&, const FilterBank&, void* scratch, float* out))
VECTOR_KERNEL(void autocorrelation(const Framing&, size_t lags, void* scratch, float* out))
