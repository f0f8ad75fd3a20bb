// Loading a parameter file: its checksum, its byte order, and the qualifiers that are added on the way in.
#include "parameters.h"

#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>

#include "bindings.h"

namespace {

constexpr bool kBigEndianHost = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;
constexpr size_t kFewFrames = 2000;  // Up to so many take less time than handing over the GIL.

uint32_t parameter_checksum(In<uint8_t> body, bool big_endian) {
  return DISPATCH(checksum)(body.data(), body.size() / 2, big_endian != kBigEndianHost);
}

// Rows first .. first + count - 1 as native floats, and whether all are in range.
std::pair<Out<float>, bool> unpack_floats(In<uint8_t> body, size_t first, size_t count, size_t dims,
                                          bool big_endian) {
  require(dims > 0 && first + count <= body.size() / 4 / dims, "the rows lie outside the body");
  std::vector<float> values(count * dims);
  const bool in_range = DISPATCH(copy_floats)(body.data() + 4 * first * dims, values.size(),
                                              big_endian != kBigEndianHost, values.data());
  return {to_numpy(std::move(values), {count, dims}), in_range};
}

// Builds a vector of several blocks: the static one, then each order of differences.
class Qualifiers {
 public:
  // columns: for each block that is copied, the source column of each of its values.
  // weights: for each further block, the weights of x[t + k] - x[t - k] in the block before, k = 1, 2 ...
  // The first `centred` static values lose their mean, and the first `statics` of them are kept.
  Qualifiers(std::vector<std::vector<size_t>> columns, std::vector<std::vector<float>> weights,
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

  Out<float> apply(In<float, 2> source) const {
    require(source.shape(1) >= source_dims_, "the source has too few columns");
    const size_t frames = source.shape(0);
    std::vector<float> out;
    if (frames > 0) {
      std::optional<nb::gil_scoped_release> release;
      if (frames > kFewFrames) release.emplace();
      out.resize(frames * dims_);
      fill(source.data(), frames, source.shape(1), out.data());
    }
    return to_numpy(std::move(out), {frames, dims_});
  }

 private:
  // Each block is worked on as one flat run of frames, so that the loops are long enough to vectorise.
  void fill(const float* source, size_t frames, size_t source_dims, float* out) const {
    const size_t padded = (frames + 2 * margin_) * width_;
    const std::unique_ptr<float[]> scratch(new float[2 * padded]);
    float *block = scratch.get() + margin_ * width_, *next = block + padded;
    for (size_t order = 0; order < columns_.size() + weights_.size(); ++order) {
      if (order < columns_.size()) {
        gather(source, frames, source_dims, columns_[order], block);
      } else {
        differentiate(block, frames, weights_[order - columns_.size()], next);
        std::swap(block, next);
      }
      if (order == 0 && centred_ > 0) centre(block, frames);
      const size_t kept = order == 0 ? statics_ : width_;
      for (size_t t = 0; t < frames; ++t)
        std::memcpy(out + t * dims_, block + t * width_, kept * sizeof(float));
      out += kept;
    }
  }

  void gather(const float* source, size_t frames, size_t source_dims, const std::vector<size_t>& columns,
              float* block) const {
    bool whole = source_dims == width_;
    for (size_t d = 0; d < width_; ++d) whole &= columns[d] == d;
    if (whole) {
      std::copy_n(source, frames * width_, block);
      return;
    }
    for (size_t t = 0; t < frames; ++t)
      for (size_t d = 0; d < width_; ++d) block[t * width_ + d] = source[t * source_dims + columns[d]];
  }

  void centre(float* block, size_t frames) const {
    std::vector<double> sums(centred_);
    for (size_t t = 0; t < frames; ++t)
      for (size_t d = 0; d < centred_; ++d) sums[d] += block[t * width_ + d];
    std::vector<float> means(centred_);
    for (size_t d = 0; d < centred_; ++d) means[d] = float(sums[d] / frames);
    for (size_t t = 0; t < frames; ++t)
      for (size_t d = 0; d < centred_; ++d) block[t * width_ + d] -= means[d];
  }

  // The first and last frames are repeated into the margins.
  void differentiate(float* block, size_t frames, const std::vector<float>& weights, float* result) const {
    const size_t size = frames * width_;
    std::fill_n(result, size, 0.0f);
    for (size_t k = 1; k <= weights.size(); ++k) {
      float *before = block - k * width_, *after = block + k * width_;
      std::copy_n(block, width_, before);
      std::copy_n(block + size - width_, width_, after + size - width_);
      DISPATCH(add_difference)(after, before, weights[k - 1], size, result);
    }
  }

  std::vector<std::vector<size_t>> columns_;
  std::vector<std::vector<float>> weights_;
  size_t centred_, statics_, width_ = 0, dims_ = 0, source_dims_ = 0, margin_ = 0;
};

}  // namespace

void bind_parameters(nb::module_& m) {
  m.attr("FEATURE_BITS") = kFeatureBits;
  // These two take about a microsecond on an utterance: less than it costs to hand over the GIL.
  m.def("parameter_checksum", parameter_checksum, "body"_a, "big_endian"_a);
  m.def("unpack_floats", unpack_floats, "body"_a, "first"_a, "count"_a, "dims"_a, "big_endian"_a);
  nb::class_<Qualifiers>(m, "Qualifiers")
      .def(nb::init<std::vector<std::vector<size_t>>, std::vector<std::vector<float>>, size_t, size_t>(),
           "columns"_a, "weights"_a, "centred"_a, "statics"_a)
      .def("apply", &Qualifiers::apply, "source"_a);
}
