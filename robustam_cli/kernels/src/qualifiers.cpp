#include "qualifiers.h"

#include <nanobind/stl/vector.h>

#include <optional>

#include "bindings.h"
#include "parameters.h"

Qualifiers::Qualifiers(std::vector<std::vector<size_t>> columns, std::vector<std::vector<float>> weights,
                       size_t centred, size_t statics)
    : columns_(std::move(columns)), weights_(std::move(weights)), centred_(centred), statics_(statics) {
  require(!columns_.empty() && !columns_[0].empty(), "no columns");
  width_ = columns_[0].size();
  require(centred_ <= width_ && statics_ <= width_, "more static values than a block holds");
  for (const auto& block : columns_) {
    require(block.size() == width_, "blocks differ in width");
    source_dims_ = std::max(source_dims_, 1 + *std::max_element(block.begin(), block.end()));
  }
  for (const auto& window : weights_) margin_ = std::max(margin_, window.size());
  dims_ = statics_ + width_ * (columns_.size() + weights_.size() - 1);
}

// Each block is worked on as one flat run of frames, so that the loops are long enough to vectorise.
Buffer<float> Qualifiers::apply(const float* source, size_t frames, size_t source_dims) const {
  require(source_dims >= source_dims_, "the source has too few columns");
  const size_t padded = (frames + 2 * margin_) * width_;
  Buffer<float> result(frames * dims_), scratch(2 * padded);
  float *block = scratch.data() + margin_ * width_, *next = block + padded, *out = result.data();
  for (size_t order = 0; frames > 0 && order < columns_.size() + weights_.size(); ++order) {
    if (order < columns_.size()) {
      gather(source, frames, source_dims, columns_[order], block);
    } else {
      differentiate(block, frames, weights_[order - columns_.size()], next);
      std::swap(block, next);
    }
    if (order == 0 && centred_ > 0) centre(block, frames);
    const size_t kept = order == 0 ? statics_ : width_;
    DISPATCH(copy_rows)(block, width_, frames, kept, out, dims_);
    out += kept;
  }
  return result;
}

void Qualifiers::gather(const float* source, size_t frames, size_t source_dims,
                        const std::vector<size_t>& columns, float* block) const {
  bool in_a_run = true;
  for (size_t d = 0; d < width_; ++d) in_a_run &= columns[d] == columns[0] + d;
  if (in_a_run) return DISPATCH(copy_rows)(source + columns[0], source_dims, frames, width_, block, width_);
  for (size_t t = 0; t < frames; ++t)
    for (size_t d = 0; d < width_; ++d) block[t * width_ + d] = source[t * source_dims + columns[d]];
}

void Qualifiers::centre(float* block, size_t frames) const {
  std::vector<double> sums(centred_);
  for (size_t t = 0; t < frames; ++t)
    for (size_t d = 0; d < centred_; ++d) sums[d] += block[t * width_ + d];
  constexpr size_t kRun = 16;  // frames, whose means lie end to end
  std::vector<float> means(kRun * width_);
  for (size_t t = 0; t < kRun; ++t)
    for (size_t d = 0; d < centred_; ++d) means[t * width_ + d] = float(sums[d] / frames);
  for (size_t first = 0, size = frames * width_; first < size; first += means.size())
    for (size_t i = 0; i < std::min(means.size(), size - first); ++i) block[first + i] -= means[i];
}

// The first and last frames are repeated into the margins.
void Qualifiers::differentiate(float* block, size_t frames, const std::vector<float>& weights,
                               float* result) const {
  const size_t size = frames * width_;
  std::fill_n(result, size, 0.0f);
  for (size_t k = 1; k <= weights.size(); ++k) {
    float *before = block - k * width_, *after = block + k * width_;
    std::copy_n(block, width_, before);
    std::copy_n(block + size - width_, width_, after + size - width_);
    DISPATCH(add_difference)(after, before, weights[k - 1], size, result);
  }
}

namespace {

constexpr size_t kFewFrames = 2000;  // Up to so many take less time than handing over the GIL.

Out<float> qualify(const Qualifiers& qualifiers, In<float, 2> source) {
  const size_t frames = source.shape(0);
  std::optional<Unlocked> release;
  if (frames > kFewFrames) release.emplace();
  Buffer<float> result = qualifiers.apply(source.data(), frames, source.shape(1));
  release.reset();
  return to_numpy(std::move(result), {frames, qualifiers.dims()});
}

}  // namespace

void bind_qualifiers(nb::module_& m) {
  nb::class_<Qualifiers>(m, "Qualifiers")
      .def(nb::init<std::vector<std::vector<size_t>>, std::vector<std::vector<float>>, size_t, size_t>(),
           "columns"_a, "weights"_a, "centred"_a, "statics"_a)
      .def("__call__", qualify, "source"_a);
}
