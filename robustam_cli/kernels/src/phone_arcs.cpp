// Forward-backward within each phone of a lattice, whose start and end are fixed.
#include <cmath>

#include "found.h"
#include "log_add.h"
#include "score_cache.h"

namespace {

constexpr float kLeastWeight = 1e-4f;

class PhoneArcs {
 public:
  // `arcs` is [arcs, 3]: an HMM, its first frame, and the frame after its last.
  PhoneArcs(const Topology& topology, const Mixtures& mixtures, In<float, 2> frames,
            const In<int32_t, 2>& arcs)
      : topology_(topology),
        frames_(frames),
        scorer_(mixtures, frames_),
        blocks_(scorer_.frames / kBlock + 1) {
    Unlocked release;
    topology.check(mixtures);
    require(arcs.shape(1) == 3, "an arc is an HMM, a start and an end");
    size_t cells = 0, counts = 0;
    for (size_t a = 0; a < arcs.shape(0); ++a) {
      const Arc arc{arcs(a, 0), arcs(a, 1), arcs(a, 2), cells, counts};
      require(0 <= arc.hmm && arc.hmm < topology.hmms(), "an arc names no HMM");
      require(0 <= arc.start && arc.start <= arc.end && arc.end <= scorer_.frames,
              "an arc leaves the frames");
      cells += size_t(arc.end - arc.start) * matrix_of(arc).states, counts += matrix_of(arc).arcs.size();
      for (int block = arc.start / kBlock; block * kBlock < arc.end; ++block) blocks_[block].push_back(a);
      arcs_.push_back(arc);
    }
    cells_.resize(cells), counts_.resize(counts);
    score();
    for (const Arc& arc : arcs_) log_likelihoods_.push_back(forward_backward(arc));
  }

  Out<double> log_likelihoods() const { return to_numpy(log_likelihoods_); }

  // Each arc's posteriors times its weight. Weights may be negative: they cancel within a state and a frame,
  // and only what stays positive is kept.
  FoundPosteriors posteriors(const In<double>& weights) {
    require(weights.size() == arcs_.size(), "each arc needs one weight");
    const Mixtures& mixtures = scorer_.mixtures;
    FoundPosteriors found;
    found.found = true, found.frames = scorer_.frames;
    std::vector<float> masses(size_t(mixtures.states) * kBlock);
    std::vector<int> states;
    for (size_t block = 0; block < blocks_.size(); ++block, states.clear()) {
      cache_.move_to(block);
      each_state(block, [&](size_t a, int state, int first, int end, float* cell, int stride) {
        if (weights(a) == 0) return;
        states.push_back(state);
        for (int t = first; t < end; ++t, cell += stride) masses[state * kBlock + t] += weights(a) * *cell;
      });
      std::sort(states.begin(), states.end());
      states.erase(std::unique(states.begin(), states.end()), states.end());
      Buffer<Responsibility>& items = found.responsibilities;
      for (const int state : states) {
        float* own = &masses[state * kBlock];
        for (int t = 0; t < kBlock; ++t) own[t] = std::max(own[t], 0.0f);
        items.extend(DISPATCH(share_out)(mixtures.table, state, own, cache_.shares_of(state), kLeastWeight,
                                         block * kBlock, items.spare(mixtures.components(state))));
        std::fill_n(own, kBlock, 0.0f);
      }
    }
    for (size_t a = 0; a < arcs_.size(); ++a) {
      if (weights(a) <= 0) continue;
      const float* count = &counts_[arcs_[a].first_count];
      for (const Transition& step : matrix_of(arcs_[a]).arcs)
        found.transitions.push_back({step.index, weights(a) * *count++});
      found.examples.push_back({arcs_[a].hmm, weights(a)});
    }
    found.sort_into_stripes();
    return found;
  }

 private:
  struct Arc {
    int32_t hmm, start, end;
    size_t first_cell, first_count;
  };

  const TransitionMatrix& matrix_of(const Arc& arc) const { return topology_.matrix_of(arc.hmm); }

  // Calls visit(arc, state, first, end, cell, stride) for each state of each arc, with its frames in the
  // block.
  template <typename Visitor>
  void each_state(int block, Visitor visit) {
    const int origin = block * kBlock;
    for (const size_t a : blocks_[block]) {
      const Arc& arc = arcs_[a];
      const int size = matrix_of(arc).states;
      const int first = std::max(arc.start, origin), end = std::min(arc.end, origin + kBlock);
      float* row = cells_.data() + arc.first_cell + size_t(first - arc.start) * size;
      for (int i = 0; i < size && first < end; ++i)
        visit(a, topology_.states_of(arc.hmm)[i], first - origin, end - origin, row + i, size);
    }
  }

  void score() {
    cache_.start(scorer_, true);
    for (size_t block = 0; block < blocks_.size(); ++block) {
      if (blocks_[block].empty() || int(block) * kBlock == scorer_.frames) continue;
      cache_.move_to(block);
      each_state(block, [&](size_t, int state, int, int, float*, int) { cache_.want(state); });
      cache_.compute();
      each_state(block, [&](size_t, int state, int first, int end, float* cell, int stride) {
        for (int t = first; t < end; ++t, cell += stride) *cell = cache_.of(state)[t];
      });
    }
  }

  // Turns the arc's cells from scores into posteriors. Row t of the trellis has taken t frames.
  double forward_backward(const Arc& arc) {
    const TransitionMatrix& matrix = matrix_of(arc);
    const int size = matrix.states, width = size + 2, length = arc.end - arc.start, exit = size + 1;
    float* cells = cells_.data() + arc.first_cell;
    const auto each_step = [&](int t, auto visit) {
      for (size_t k = 0; k < matrix.arcs.size(); ++k) {
        const Transition& step = matrix.arcs[k];
        if ((step.from == 0) != (t == 0) || (step.to == exit) != (t == length)) continue;
        const double score = double(step.log_prob) + (t < length ? cells[t * size + step.to - 1] : 0);
        visit(k, t * width + step.from, (t + 1) * width + step.to, score);
      }
    };
    alpha_.assign(size_t(length + 2) * width, -INFINITY), beta_ = alpha_;
    alpha_.front() = beta_.back() = 0;
    for (int t = 0; t <= length; ++t)
      each_step(t, [&](size_t, int from, int to, double score) {
        alpha_[to] = log_add(alpha_[to], alpha_[from] + score);
      });
    const double total = alpha_.back();
    if (total == -INFINITY) {
      std::fill_n(cells, length * size, 0.0f);
      return total;
    }
    for (int t = length; t >= 0; --t) {
      each_step(t, [&](size_t k, int from, int to, double score) {
        beta_[from] = log_add(beta_[from], beta_[to] + score);
        counts_[arc.first_count + k] += std::exp(float(alpha_[from] + score + beta_[to] - total));
      });
      for (int i = 0, node = (t + 1) * width + 1; t < length && i < size; ++i, ++node)
        cells[t * size + i] = std::exp(float(alpha_[node] + beta_[node] - total));
    }
    return total;
  }

  const Topology& topology_;
  In<float, 2> frames_;
  BlockScorer scorer_;
  ScoreCache cache_;
  std::vector<Arc> arcs_;
  std::vector<std::vector<size_t>> blocks_;  // the arcs that reach into each
  std::vector<float> cells_;                 // [frames, states] for each arc
  std::vector<float> counts_;                // of each arc's transitions
  std::vector<double> log_likelihoods_, alpha_, beta_;
};

}  // namespace

void bind_phone_arcs(nb::module_& m) {
  nb::class_<PhoneArcs>(m, "PhoneArcs")
      .def(nb::init<const Topology&, const Mixtures&, In<float, 2>, const In<int32_t, 2>&>(), "topology"_a,
           "mixtures"_a, "frames"_a, "arcs"_a, nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>())
      .def("log_likelihoods", &PhoneArcs::log_likelihoods)
      .def("posteriors", &PhoneArcs::posteriors, "weights"_a, WithoutGil());
}
