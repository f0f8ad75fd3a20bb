// From stored or analysed coefficients to the vectors that a model takes.
#pragma once

#include <vector>

#include "buffer.h"

// Builds a vector of several blocks: the static one, then each order of differences.
class Qualifiers {
 public:
  // columns: for each block that is copied, the source column of each of its values.
  // weights: for each further block, the weights of x[t + k] - x[t - k] in the block before, k = 1, 2 ...
  // The first `centred` static values lose their mean, and the first `statics` of them are kept.
  Qualifiers(std::vector<std::vector<size_t>> columns, std::vector<std::vector<float>> weights,
             size_t centred, size_t statics);

  size_t dims() const { return dims_; }
  Buffer<float> apply(const float* source, size_t frames, size_t source_dims) const;

 private:
  void gather(const float* source, size_t frames, size_t source_dims, const std::vector<size_t>& columns,
              float* block) const;
  void centre(float* block, size_t frames) const;
  void differentiate(float* block, size_t frames, const std::vector<float>& weights, float* result) const;

  std::vector<std::vector<size_t>> columns_;
  std::vector<std::vector<float>> weights_;
  size_t centred_, statics_, width_ = 0, dims_ = 0, source_dims_ = 0, margin_ = 0;
};
