#include "acoustics.h"

#include <algorithm>
#include <cmath>

Mixtures::Mixtures(In<float, 3> coefficients, In<float> constants, In<int32_t> columns,
                   In<int32_t> mixture_offsets, In<float, 2> stream_weights)
    : coefficients_(coefficients.size()),
      constants_(constants),
      columns_(columns),
      mixture_offsets_(mixture_offsets),
      stream_weights_(stream_weights) {
  const size_t count = constants.size(), mixtures = stream_weights.size();
  require(coefficients.shape(0) == count && coefficients.shape(1) == 2 && columns.size() == count,
          "every component needs its coefficients and its column");
  require(mixture_offsets.size() == mixtures + 1 && mixture_offsets(0) == 0 &&
              size_t(mixture_offsets(mixtures)) == count,
          "the mixtures must cover the components");
  for (size_t m = 0; m < mixtures; ++m)
    require(mixture_offsets(m) < mixture_offsets(m + 1), "a mixture needs a component");
  float* packed = coefficients_.data();
  for (size_t m = 0; m < mixtures; ++m)
    for (size_t d = 0; d < coefficients.shape(2); ++d)
      for (int c = mixture_offsets(m); c < mixture_offsets(m + 1); ++c)
        for (int part = 0; part < 2; ++part) *packed++ = coefficients(c, part, d);
  int last_column = 0;
  for (size_t c = 0; c < count; ++c) {
    require(columns(c) >= 0, "a column is negative");
    last_column = std::max(last_column, columns(c));
  }
  table = {int(coefficients.shape(2)), int(stream_weights.shape(1)),           coefficients_.data(),
           constants.data(),           last_column ? columns.data() : nullptr, mixture_offsets.data(),
           stream_weights.data()};
  states = int(stream_weights.shape(0));
  width = last_column + table.dims;
  for (int state = 0; state < states; ++state) most_components = std::max(most_components, components(state));
}

BlockScorer::BlockScorer(const Mixtures& mixtures, const In<float, 2>& frames)
    : mixtures(mixtures), frames(int(frames.shape(0))), values_(frames.data()), lanes_(mixtures.width) {
  require(int(frames.shape(1)) == mixtures.width, "the frames do not have the model's width");
}

void BlockScorer::move_to(int block) {
  block_ = block;
  transposed_ = false;
}

void BlockScorer::transpose() {
  for (int lane = 0; lane < kBlock; ++lane) {
    const float* frame = values_ + size_t(std::min(block_ * kBlock + lane, frames - 1)) * mixtures.width;
    for (int d = 0; d < mixtures.width; ++d) lanes_[d].lane[lane] = frame[d];
  }
  transposed_ = true;
}

Topology::Topology(In<int32_t> hmm_states, In<int32_t> hmm_matrices, In<int32_t> matrix_sizes,
                   In<float> probabilities)
    : hmm_matrices(to_vector(hmm_matrices)), states_(to_vector(hmm_states)) {
  int32_t start = 0;
  for (const int size : to_vector(matrix_sizes)) {
    require(size >= 3 && start + size_t(size) * size <= probabilities.size(), "a matrix has a wrong size");
    TransitionMatrix matrix{size - 2, {}};
    for (int from = 0; from < size - 1; ++from)
      for (int to = 1; to < size; ++to) {
        const int32_t index = start + from * size + to;
        if (probabilities(index) > 0)
          matrix.arcs.push_back({from, to, std::log(probabilities(index)), index});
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

void Topology::check(const Mixtures& mixtures) const {
  require(highest_state_ < mixtures.states, "the mixtures belong to another model");
}

namespace {

// [frames, states] log densities.
Out<float> score_states(const Mixtures& mixtures, In<float, 2> frames, In<int32_t> states) {
  BlockScorer scorer(mixtures, frames);
  const size_t count = states.size();
  std::vector<float> result(scorer.frames * count), shares(mixtures.most_components * kBlock);
  for (size_t s = 0; s < count; ++s) require(states(s) >= 0 && states(s) < mixtures.states, "no such state");
  {
    nb::gil_scoped_release release;
    for (int start = 0; start < scorer.frames; start += kBlock) {
      scorer.move_to(start / kBlock);
      for (size_t s = 0; s < count; ++s) {
        float scores[kBlock];
        scorer.score(states(s), scores, shares.data(), false);
        for (int t = start; t < std::min(start + kBlock, scorer.frames); ++t)
          result[t * count + s] = scores[t - start];
      }
    }
  }
  return to_numpy(std::move(result), {size_t(scorer.frames), count});
}

}  // namespace

void bind_acoustics(nb::module_& m) {
  nb::class_<Mixtures>(m, "Mixtures")
      .def(nb::init<In<float, 3>, In<float>, In<int32_t>, In<int32_t>, In<float, 2>>())
      .def("score", score_states);
  nb::class_<Topology>(m, "Topology").def(nb::init<In<int32_t>, In<int32_t>, In<int32_t>, In<float>>());
}
