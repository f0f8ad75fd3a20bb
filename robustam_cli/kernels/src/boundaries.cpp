// Posteriors of the boundaries in a known chain of states, each within reach of where a search put it.
#include <nanobind/stl/tuple.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "acoustics.h"

namespace {

constexpr float kLeastExponent = -25;  // So no frame can rule a state out, and some path always survives.
constexpr double kUsualDims = 13;

using Weights = std::tuple<float, float, float, float>;  // of the scores, loops, likeness and change

// A cell is one state at one frame. A frame's cells are those of the states whose phones lie within reach.
class Chain {
 public:
  // State n runs from starts[n] to starts[n + 1], and phone p has the states from phones[p] to phones[p + 1].
  Chain(const Mixtures& mixtures, const In<float, 2>& frames, const In<float, 2>& given,
        const In<int32_t>& states, const In<int32_t>& starts, const In<int32_t>& phones, int reach)
      : frames_(int(frames.shape(0))), starts_(to_vector(starts)), phones_(to_vector(phones)) {
    const auto rises = [](const std::vector<int32_t>& values, size_t last) {
      return values.size() > 1 && values[0] == 0 && size_t(values.back()) == last &&
             std::adjacent_find(values.begin(), values.end(), std::greater_equal<>()) == values.end();
    };
    require(starts_.size() == states.size() + 1 && rises(starts_, frames_) && rises(phones_, states.size()) &&
                reach >= 0,
            "the states must cover the frames, and the phones the states");
    lay_out(reach);
    BlockScorer scorer(mixtures, Frames(frames, given));
    for (size_t n = 0; n < states.size(); ++n)
      require(states(n) >= 0 && states(n) < scorer.states, "no such state");
    score(scorer, states.data());
  }

  // Each frame's score in the state that the search gave it.
  Out<float> path_scores() const {
    std::vector<float> scores(frames_);
    for (size_t n = 0; n + 1 < starts_.size(); ++n)
      for (int t = starts_[n]; t < starts_[n + 1]; ++t) scores[t] = scores_[rows_[t].cell(int(n))];
    return to_numpy(std::move(scores));
  }

  // The median of each state's first frame, and then the end. It is found first under the model alone, which
  // says where the middle of each phone is, and then with the likeness of each frame's shape to that middle.
  // `stays` are the log probabilities of the states' loops, or 0 in a gap.
  Out<double> refine(const In<float>& stays, const In<float, 2>& shapes, Weights weights, float evenness,
                     float middle) {
    require(stays.size() + 1 == starts_.size() && int(shapes.shape(0)) == frames_ && middle > 0,
            "the arrays do not fit the chain");
    std::vector<double> medians;
    {
      nb::gil_scoped_release release;
      const auto [model, stay, likeness, change] = weights;
      const std::vector<float> biases = centred(stays, stay);
      dims_ = shapes.shape(1);
      scale_shapes(shapes.data(), evenness);
      gains_.assign(frames_, 1);
      weigh(model, biases, 0);
      forward();
      find_middles(backward(), middle);
      for (int t = 1; t < frames_; ++t)
        gains_[t] = std::exp(std::min(change * distance(shape(t), shape(t - 1)), -kLeastExponent));
      weigh(model, biases, likeness);
      forward();
      medians = backward();
    }
    return to_numpy(std::move(medians));
  }

 private:
  struct Row {
    int first_phone, end_phone, first, end;
    size_t offset;
    size_t cell(int state) const { return offset + (state - first); }
    bool has(int state) const { return state >= first && state < end; }
  };

  void lay_out(int reach) {
    const int count = int(phones_.size()) - 1;
    size_t cells = 0;
    for (int t = 0, first = 0, end = 0; t < frames_; ++t) {
      while (starts_[phones_[first + 1]] + reach <= t) ++first;
      while (end < count && starts_[phones_[end]] - reach <= t) ++end;
      rows_.push_back({first, end, phones_[first], phones_[end], cells});
      cells += phones_[end] - phones_[first];
    }
    scores_.resize(cells), weights_.resize(cells), forward_.resize(cells);
    opens_.assign(starts_.size(), false);
    for (const int state : phones_) opens_[state] = true;
  }

  void score(BlockScorer& scorer, const int32_t* states) {
    Buffer<float> block;
    for (int start = 0; start < frames_; start += kBlock) {
      const int stop = std::min(start + kBlock, frames_), first = rows_[start].first;
      const int count = rows_[stop - 1].end - first;
      block.resize(size_t(count) * kBlock);
      scorer.move_to(start / kBlock);
      scorer.score(states + first, count, block.data());
      for (int t = start; t < stop; ++t)
        for (int n = rows_[t].first; n < rows_[t].end; ++n)
          scores_[rows_[t].cell(n)] = block[size_t(n - first) * kBlock + t - start];
    }
  }

  // The speech's own pace is not held against a gap.
  static std::vector<float> centred(const In<float>& stays, float weight) {
    std::vector<float> biases = to_vector(stays);
    const auto spoken = std::count_if(biases.begin(), biases.end(), [](float stay) { return stay < 0; });
    const float mean = std::accumulate(biases.begin(), biases.end(), 0.0f) / std::max<float>(spoken, 1);
    for (float& bias : biases) bias = bias < 0 ? weight * (bias - mean) : 0;
    return biases;
  }

  const float* shape(int t) const { return &shapes_[t * dims_]; }

  float distance(const float* one, const float* other) const {
    float squares = 0;
    for (size_t d = 0; d < dims_; ++d) squares += (one[d] - other[d]) * (one[d] - other[d]);
    return std::sqrt(squares);
  }

  // By how much they vary within phones, so that a distance is as in kUsualDims of unit variance.
  void scale_shapes(const float* raw, float evenness) {
    std::vector<double> variances(dims_, 1e-12), sums(dims_);
    for (size_t p = 0; p + 1 < phones_.size(); ++p) {
      const int start = starts_[phones_[p]], end = starts_[phones_[p + 1]];
      std::fill(sums.begin(), sums.end(), 0);
      for (int t = start; t < end; ++t)
        for (size_t d = 0; d < dims_; ++d) sums[d] += raw[t * dims_ + d];
      for (double& sum : sums) sum /= end - start;
      for (int t = start; t < end; ++t)
        for (size_t d = 0; d < dims_; ++d) variances[d] += std::pow(raw[t * dims_ + d] - sums[d], 2);
    }
    std::vector<float> scales(dims_);
    double total = 0;
    for (const double variance : variances) total += std::pow(variance / frames_, 1 - evenness) / kUsualDims;
    for (size_t d = 0; d < dims_; ++d)
      scales[d] = float(1 / std::sqrt(total * std::pow(variances[d] / frames_, evenness)));
    shapes_.resize(frames_ * dims_);
    for (int t = 0; t < frames_; ++t)
      for (size_t d = 0; d < dims_; ++d) shapes_[t * dims_ + d] = raw[t * dims_ + d] * scales[d];
  }

  // Each phone's frames, weighed by a bell whose deviation is `middle` of the phone's length.
  void find_middles(const std::vector<double>& medians, float middle) {
    middles_.assign((phones_.size() - 1) * dims_, 0);
    for (size_t p = 0; p + 1 < phones_.size(); ++p) {
      const double start = medians[phones_[p]], end = medians[phones_[p + 1]];
      float *own = &middles_[p * dims_], total = 1e-30f;
      for (int t = int(start + 0.5); t < int(end + 0.5); ++t) {
        const float place = float((t + 0.5 - start) / (end - start) - 0.5) / middle;
        const float weight = std::exp(-0.5f * place * place);
        for (size_t d = 0; d < dims_; ++d) own[d] += weight * shape(t)[d];
        total += weight;
      }
      for (size_t d = 0; d < dims_; ++d) own[d] /= total;
    }
  }

  void weigh(float model, const std::vector<float>& biases, float likeness) {
    for (int t = 0; t < frames_; ++t) {
      const Row& row = rows_[t];
      float best = -INFINITY;
      for (int p = row.first_phone; p < row.end_phone; ++p) {
        const float cost = likeness > 0 ? likeness * distance(shape(t), &middles_[p * dims_]) : 0;
        for (int n = phones_[p]; n < phones_[p + 1]; ++n)
          best = std::max(best, weights_[row.cell(n)] = model * scores_[row.cell(n)] + biases[n] - cost);
      }
      for (size_t c = row.offset; c < row.cell(row.end); ++c)
        weights_[c] = std::exp(std::max(kLeastExponent, weights_[c] - best));
    }
  }

  double entry(int state, int t) const { return opens_[state] ? gains_[t] : 1; }

  void forward() {
    std::fill_n(forward_.data(), rows_[0].end, 0.0);
    forward_[0] = 1;
    for (int t = 1; t < frames_; ++t) {
      const Row &row = rows_[t], &last = rows_[t - 1];
      double total = 0;
      for (int n = row.first; n < row.end; ++n) {
        const double stay = last.has(n) ? forward_[last.cell(n)] : 0;
        const double move = last.has(n - 1) ? forward_[last.cell(n - 1)] * entry(n, t) : 0;
        total += forward_[row.cell(n)] = (stay + move) * weights_[row.cell(n)];
      }
      for (size_t c = row.offset; c < row.cell(row.end); ++c) forward_[c] = floored(forward_[c] / total);
    }
  }

  // A state that can be reached never underflows, so it is still there when the others drop out of reach.
  static double floored(double value) { return value > 0 ? std::max(value, 1e-120) : 0; }

  std::vector<double> backward() const {
    const size_t count = starts_.size() - 1;
    std::vector<double> medians(starts_.begin(), starts_.end()), later(count), ahead(count + 1), moves(count);
    ahead[count - 1] = 1;
    for (int t = frames_ - 1; t > 0; --t) {
      const Row &row = rows_[t], &last = rows_[t - 1];
      for (int n = row.first; n < row.end; ++n) ahead[n] *= weights_[row.cell(n)];
      double total = 0, top = 0;
      for (int n = last.first; n < last.end; ++n) {
        const double move = row.has(n + 1) ? ahead[n + 1] * entry(n + 1, t) : 0;
        top = std::max(top, ahead[n] = move + (row.has(n) ? ahead[n] : 0));
        total += forward_[last.cell(n)] * ahead[n];
        moves[n] = forward_[last.cell(n)] * move;
      }
      for (int n = last.first; n < last.end; ++n) {
        ahead[n] = floored(ahead[n] / top);
        if (moves[n] == 0) continue;
        const double chance = moves[n] / total, lacking = 0.5 - later[n + 1];
        if (lacking > 0 && chance >= lacking) medians[n + 1] = t + 0.5 - lacking / chance;
        later[n + 1] += chance;
      }
    }
    return medians;
  }

  const int frames_;
  const std::vector<int32_t> starts_, phones_;
  std::vector<char> opens_;  // whether a state is the first of its phone
  std::vector<Row> rows_;
  Buffer<float> scores_, weights_, gains_, shapes_, middles_;
  size_t dims_ = 0;
  Buffer<double> forward_;
};

}  // namespace

void bind_boundaries(nb::module_& m) {
  nb::class_<Chain>(m, "Chain")
      .def(nb::init<const Mixtures&, const In<float, 2>&, const In<float, 2>&, const In<int32_t>&,
                    const In<int32_t>&, const In<int32_t>&, int>(),
           "mixtures"_a, "frames"_a, "given"_a, "states"_a, "starts"_a, "phones"_a, "reach"_a, WithoutGil())
      .def("path_scores", &Chain::path_scores)
      .def("refine", &Chain::refine, "stays"_a, "shapes"_a, "weights"_a, "evenness"_a, "middle"_a);
}
