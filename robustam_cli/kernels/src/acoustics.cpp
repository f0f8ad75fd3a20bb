#include "acoustics.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace {

// Writes one component's coefficients to its place in a tile, and returns its constant.
float pack(const float* mean, const float* variance, const bool* mask, int dims, double log_factor, int tile,
           float* place) {
  constexpr double kPi = 3.141592653589793;
  double product = 1;  // One logarithm serves many dimensions.
  for (int d = 0; d < dims; ++d) {
    const float scale = mask[d] ? std::sqrt(0.5f / variance[d]) : 0;
    float* own = place + d / 2 * 4 * tile + d % 2;
    own[0] = scale, own[2] = -scale * mean[d];
    if (mask[d]) product *= 2 * kPi * variance[d];
    if (product < 1e-200 || product > 1e200) log_factor -= std::log(std::exchange(product, 1)) / 2;
  }
  return float(log_factor - std::log(product) / 2);
}

}  // namespace

Mixtures::Mixtures(In<float, 2> means, In<float, 2> variances, In<bool, 2> stream_masks,
                   In<int32_t> gaussians, In<double> log_factors, In<int32_t> columns,
                   In<int32_t> mixture_offsets, In<float, 2> stream_weights)
    : mixture_offsets_(mixture_offsets), stream_weights_(stream_weights) {
  const size_t count = gaussians.size(), mixtures = stream_weights.size(), streams = stream_weights.shape(1);
  require(log_factors.size() == count && columns.size() == count,
          "every component needs its factor and its column");
  require(variances.shape(0) == means.shape(0) && variances.shape(1) == means.shape(1) &&
              stream_masks.shape(0) == streams && stream_masks.shape(1) == means.shape(1),
          "the Gaussians' arrays differ in shape");
  require(mixture_offsets.size() == mixtures + 1 && mixture_offsets(0) == 0 &&
              size_t(mixture_offsets(mixtures)) == count,
          "the mixtures must cover the components");
  for (size_t m = 0; m < mixtures; ++m)
    require(mixture_offsets(m) < mixture_offsets(m + 1), "a mixture needs a component");
  const int dims = int(means.shape(1)), pairs = (dims + 1) / 2;
  require(dims > 0, "a Gaussian needs a dimension");
  coefficients_.assign(count * pairs * 4, 0);
  for (size_t m = 0; m < mixtures; ++m)
    for (int first = mixture_offsets(m), tile = kLargestTile; first < mixture_offsets(m + 1); first += tile) {
      while (first + tile > mixture_offsets(m + 1)) tile /= 2;
      for (int c = first; c < first + tile; ++c) {
        require(size_t(gaussians(c)) < means.shape(0), "no such Gaussian");
        constants_.push_back(pack(&means(gaussians(c), 0), &variances(gaussians(c), 0),
                                  &stream_masks(m % streams, 0), dims, log_factors(c), tile,
                                  &coefficients_[4 * (size_t(first) * pairs + c - first)]));
      }
    }
  int last_column = 0;
  for (size_t c = 0; c < count; ++c) {
    require(columns(c) >= 0 && columns(c) % dims == 0, "a column does not start a version of the frame");
    last_column = std::max(last_column, columns(c));
    first_pairs_.push_back(columns(c) / dims * pairs);
  }
  table = {dims,
           pairs,
           int(stream_weights.shape(1)),
           coefficients_.data(),
           constants_.data(),
           last_column ? first_pairs_.data() : nullptr,
           mixture_offsets.data(),
           stream_weights.data()};
  states = int(stream_weights.shape(0));
  width = last_column + dims;
  for (int state = 0; state < states; ++state) most_components = std::max(most_components, components(state));
}

BlockScorer::BlockScorer(const Mixtures& mixtures, Frames frames)
    : mixtures(mixtures),
      frames(int(frames.count)),
      states(mixtures.states + frames.given_states),
      values_(frames.values),
      given_(frames.given),
      rows_(mixtures.width / mixtures.table.dims * mixtures.table.pairs * kPairRow),
      work_(size_t(kMixturesAtOnce) * mixtures.most_components * kBlock) {
  require(int(frames.width) == mixtures.width, "the frames do not have the model's width");
}

void BlockScorer::move_to(int block) {
  block_ = block;
  laid_out_ = false;
}

void BlockScorer::lay_out() {
  DISPATCH(lay_out_block)(values_ + size_t(block_) * kBlock * mixtures.width, frames - block_ * kBlock,
                          mixtures.width, mixtures.table.dims, rows_.data());
  laid_out_ = true;
}

void BlockScorer::score_or_copy(const int32_t* wanted, int count, float* scores) {
  for (int first = 0, end; first < count; first = end + 1) {
    for (end = first; end < count && wanted[end] < mixtures.states;) ++end;
    if (end > first)
      kernel_(mixtures.table, wanted + first, end - first, rows_.data(), scores + first * kBlock, nullptr,
              work_.data());
    for (int k = 0; k < kBlock && end < count; ++k) {
      const size_t t = std::min(block_ * kBlock + k, frames - 1);
      scores[end * kBlock + k] = given_[t * (states - mixtures.states) + wanted[end] - mixtures.states];
    }
  }
}

Topology::Topology(In<int32_t> hmm_states, In<int32_t> hmm_matrices, In<int32_t> matrix_sizes,
                   In<float> probabilities)
    : hmm_matrices(to_vector(hmm_matrices)), states_(to_vector(hmm_states)) {
  int32_t start = 0;
  for (const int size : to_vector(matrix_sizes)) {
    require(size >= 3 && start + size_t(size) * size <= probabilities.size(), "a matrix has a wrong size");
    TransitionMatrix matrix{size - 2, {}, {0}};
    for (int from = 0; from < size - 1; ++from) {
      for (int to = 1; to < size; ++to) {
        const int32_t index = start + from * size + to;
        if (probabilities(index) > 0)
          matrix.arcs.push_back({from, to, std::log(probabilities(index)), index});
      }
      matrix.firsts.push_back(int32_t(matrix.arcs.size()));
    }
    matrices.push_back(std::move(matrix));
    start += size * size;
  }
  offsets_.push_back(0);
  for (const int matrix : this->hmm_matrices)
    offsets_.push_back(offsets_.back() + matrices.at(matrix).states);
  require(size_t(offsets_.back()) == states_.size(), "the HMMs' states do not fit their matrices");
  for (const int state : states_) {
    require(state >= 0, "a state is negative");
    highest_state_ = std::max(highest_state_, state);
  }
}

void Topology::check(const Mixtures& mixtures, int given_states) const {
  require(highest_state_ < mixtures.states + given_states, "the mixtures belong to another model");
}

namespace {

// [blocks, states, kBlock] log densities, with the last frame repeated to fill its block.
Out<float> score_blocks(const Mixtures& mixtures, In<float, 2> frames, In<int32_t> states) {
  BlockScorer scorer(mixtures, frames);
  const size_t count = states.size(), blocks = (scorer.frames + kBlock - 1) / kBlock;
  Buffer<float> result(blocks * count * kBlock);
  for (size_t s = 0; s < count; ++s) require(states(s) >= 0 && states(s) < mixtures.states, "no such state");
  {
    Unlocked release;
    for (size_t block = 0; block < blocks; ++block) {
      scorer.move_to(int(block));
      scorer.score(states.data(), int(count), &result[block * count * kBlock]);
    }
  }
  return to_numpy(std::move(result), {blocks, count, kBlock});
}

}  // namespace

void bind_acoustics(nb::module_& m) {
  nb::class_<Mixtures>(m, "Mixtures")
      .def(nb::init<In<float, 2>, In<float, 2>, In<bool, 2>, In<int32_t>, In<double>, In<int32_t>,
                    In<int32_t>, In<float, 2>>(),
           "means"_a, "variances"_a, "stream_masks"_a, "gaussians"_a, "log_factors"_a, "columns"_a,
           "mixture_offsets"_a, "stream_weights"_a)
      .def("score_blocks", score_blocks, "frames"_a, "states"_a);
  nb::class_<Topology>(m, "Topology")
      .def(nb::init<In<int32_t>, In<int32_t>, In<int32_t>, In<float>>(), "hmm_states"_a, "hmm_matrices"_a,
           "matrix_sizes"_a, "probabilities"_a);
}
