// From samples to static coefficients.
#pragma once

#include "bindings.h"
#include "frontend.h"

class Windows {
 public:
  Windows(In<float> taper, size_t shift, float preemphasis, bool zero_mean, bool raw_energy);

  size_t width() const { return taper_.size(); }
  Framing framing(const float* samples, size_t count) const;

 private:
  std::vector<float> taper_;
  Framing framing_;
};

class SpectralAnalysis {
 public:
  // gains: [channels, bins], where the FFT has twice as many points as bins; the gain of bin 0 is not used.
  // basis: [outputs, channels].
  SpectralAnalysis(const Windows& windows, In<float, 2> gains, bool power, bool logarithm,
                   In<float, 2> basis);
  SpectralAnalysis(const SpectralAnalysis&) = delete;

  size_t columns() const { return bank_.outputs + 1; }  // the last of which is the energy
  Buffer<float> apply(const float* samples, size_t count) const;

 private:
  Windows windows_;
  std::vector<float> gains_, basis_, twiddles_;
  std::vector<uint32_t> places_, spans_;
  FilterBank bank_;
};

// The floor of 1, the least that a window of whole samples can have, keeps digital silence in range.
struct LogEnergy {
  bool normalised;
  float range, scale;  // if so: the most that it may lie under its peak, and the factor of what it does

  void apply(float* rows, size_t frames, size_t columns) const;  // to the last column
};
