// What a forward pass reads off a trellis: posteriors for training, or the best path for alignment.
#include <nanobind/stl/optional.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "trellis.h"

namespace {

struct Outcome {
  bool found = false;
  double log_likelihood = 0;
  int fewest_frames = 0;  // that any path takes
};

struct Posteriors : Outcome {
  struct Count {
    int32_t index;
    double count;
  };
  std::vector<Responsibility> responsibilities;  // by frame
  std::vector<Count> transitions, examples;
  int frames = 0;
};

struct Path : Outcome {
  // A visit to each state, after one of no length (position 0) for entering its link.
  struct Visit {
    int32_t link, position, start, end;
  };
  std::vector<Visit> visits;
  std::vector<double> scores;  // of a visit's frames, and of the transitions taken out of its state
};

thread_local Trellis workspace;

// Tries each beam in turn. Only the last is tapered: a search that has lost the true path should fail
// and be tried again, not settle for what is left.
Outcome search(Trellis& trellis, BlockScorer& scorer, const In<double>& beams, Trellis::Settings settings) {
  Outcome outcome;
  outcome.fewest_frames = trellis.graph.nodes[trellis.graph.last()].earliest;
  if (outcome.fewest_frames > scorer.frames) return outcome;
  for (size_t i = 0; i < beams.size() && !outcome.found; ++i) {
    settings.beam = beams(i), settings.taper = i + 1 == beams.size();
    outcome.log_likelihood = trellis.fill(scorer, settings);
    outcome.found = Trellis::alive(outcome.log_likelihood);
  }
  return outcome;
}

// Lets a unit of probability flow from the start, dividing at each node as the trellis says.
class Flow {
 public:
  Flow(Trellis& trellis, bool viterbi, float least)
      : trellis_(trellis),
        graph_(trellis.graph),
        viterbi_(viterbi),
        least_(least),
        arc_counts_(graph_.arcs.size()) {
    now_.mass.resize(graph_.size());
    later_.mass.resize(graph_.size());
  }

  void run(const Mixtures& mixtures, Posteriors& result) {
    now_.add(0, 1);
    for (int t = 0; t <= result.frames; ++t) {
      trellis_.move_to(t);
      for (int n = now_.lowest; n <= now_.highest; ++n) {
        const double mass = std::exchange(now_.mass[n], 0);
        if (mass < least_ * 1e-4 || n == graph_.last()) continue;
        const int state = graph_.nodes[n].state;
        divide(n, t, mass, state < 0 ? now_ : later_);
        if (state >= 0 && mass >= least_) share(mixtures, state, t, float(mass), result);
      }
      now_.lowest = graph_.size(), now_.highest = -1;
      std::swap(now_, later_);
    }
    count_transitions(result);
  }

 private:
  struct Front {
    std::vector<double> mass;
    int lowest = std::numeric_limits<int>::max(), highest = -1;

    void add(int node, double amount) {
      mass[node] += amount;
      lowest = std::min(lowest, node), highest = std::max(highest, node);
    }
  };

  void divide(int node, int t, double mass, Front& front) {
    const auto send = [&](int arc, double amount) {
      arc_counts_[arc] += amount;
      front.add(graph_.arcs[arc].target, amount);
    };
    const int first = graph_.nodes[node].first_arc, count = graph_.nodes[node + 1].first_arc - first;
    if (count == 1) return send(first, mass);
    if (viterbi_) return send(trellis_.best_arc(node, t), mass);
    if (int(odds_.size()) < count) odds_.resize(count);
    double top = Trellis::kDead, total = 0;
    for (int k = 0; k < count; ++k) top = std::max(top, odds_[k] = trellis_.ahead(node, first + k, t));
    for (int k = 0; k < count; ++k) {
      const double gap = odds_[k] - top;
      total += odds_[k] = gap == 0 ? 1 : gap < -25 ? 0 : std::exp(float(gap));
    }
    mass /= total;
    for (int k = 0; k < count; ++k)
      if (odds_[k] > 0) send(first + k, mass * odds_[k]);
  }

  void share(const Mixtures& mixtures, int state, int t, float mass, Posteriors& result) {
    const float* shares = trellis_.scores.get(state) + kBlock + t % kBlock;
    const int first = mixtures.first_component(state), count = mixtures.components(state);
    kept_.resize(std::max(kept_.size(), size_t(count)));
    int kept = 0;
    float total = 0;
    for (int k = 0; k < count; ++k) {
      const float weight = mass * shares[k * kBlock];
      kept_[kept] = {t, first + k, weight};
      total += weight >= least_ ? weight : 0;
      kept += weight >= least_;
    }
    // The components that are kept take the share of those that are not.
    for (int k = 0; k < kept; ++k) kept_[k].weight *= mass * mixtures.table.streams / total;
    result.responsibilities.insert(result.responsibilities.end(), kept_.begin(), kept_.begin() + kept);
  }

  void count_transitions(Posteriors& result) const {
    for (int n = 0; n < graph_.size(); ++n)
      for (int a = graph_.nodes[n].first_arc; a < graph_.nodes[n + 1].first_arc; ++a) {
        const StateGraph::Origin origin = graph_.origins[a];
        if (origin.transition < 0 || arc_counts_[a] == 0) continue;
        result.transitions.push_back({origin.transition, arc_counts_[a]});
        if (graph_.nodes[n].state < 0)
          result.examples.push_back({graph_.link_hmms[origin.link], arc_counts_[a]});
      }
  }

  Trellis& trellis_;
  const StateGraph& graph_;
  const bool viterbi_;
  const float least_;  // A smaller posterior is not accumulated, and a far smaller one not followed.
  std::vector<Responsibility> kept_;
  std::vector<double> arc_counts_, odds_;
  Front now_, later_;
};

Posteriors forward_backward(const Mixtures& mixtures, const Topology& topology, const In<int32_t, 2>& links,
                            const In<float>& log_probs, const In<float, 2>& frames, const In<double>& beams,
                            size_t memory, bool viterbi, float least_posterior) {
  topology.check(mixtures);
  Trellis& trellis = workspace;
  BlockScorer scorer(mixtures, frames);
  trellis.graph.build(topology, links, log_probs);
  Posteriors result{search(trellis, scorer, beams, {viterbi, true, memory}), {}, {}, {}, scorer.frames};
  result.responsibilities.reserve(8 * size_t(scorer.frames));
  if (result.found) Flow(trellis, viterbi, least_posterior).run(mixtures, result);
  return result;
}

Path best_path(const Mixtures& mixtures, const Topology& topology, const In<int32_t, 2>& links,
               const In<float>& log_probs, const In<float, 2>& frames, const In<double>& beams,
               size_t memory) {
  topology.check(mixtures);
  Trellis& trellis = workspace;
  const StateGraph& graph = trellis.graph;
  BlockScorer scorer(mixtures, frames);
  trellis.graph.build(topology, links, log_probs);
  Path path{search(trellis, scorer, beams, {true, false, memory}), {}, {}};
  for (int node = 0, previous = -1, t = 0; path.found && node != graph.last();) {
    trellis.move_to(t);
    const int arc = trellis.best_arc(node, t), state = graph.nodes[node].state;
    if (node != previous) {
      path.visits.push_back({graph.origins[arc].link, graph.nodes[node].position, t, t});
      path.scores.push_back(0);
    }
    path.scores.back() += graph.arcs[arc].log_prob;
    if (state >= 0) {
      path.scores.back() += trellis.scores.get(state)[t % kBlock];
      path.visits.back().end = ++t;
    }
    previous = std::exchange(node, graph.arcs[arc].target);
  }
  return path;
}

void add_to(const Posteriors& posteriors, const In<float, 2>& frames, const In<int32_t>& component_gaussians,
            InOut<double>& occupancy, InOut<double, 2>& sums, InOut<double, 2>& squares,
            InOut<double>& component_counts, InOut<double>& transition_counts, InOut<double>& examples,
            const std::optional<In<int32_t>>& columns) {
  const char* mismatch = "the statistics belong to another model or utterance";
  const size_t width = frames.shape(1), dims = sums.shape(1);
  require(columns ? columns->size() == component_counts.size() && width >= dims : width == dims, mismatch);
  require(int(frames.shape(0)) == posteriors.frames && sums.size() == occupancy.size() * dims &&
              squares.size() == sums.size() && component_counts.size() == component_gaussians.size(),
          mismatch);
  for (const Responsibility& item : posteriors.responsibilities) {
    require(size_t(item.component) < component_counts.size() &&
                size_t(component_gaussians(item.component)) < occupancy.size(),
            mismatch);
    require(!columns || size_t((*columns)(item.component)) <= width - dims, mismatch);
    component_counts(item.component) += item.weight;
    occupancy(component_gaussians(item.component)) += item.weight;
  }
  DISPATCH(add_moments)(posteriors.responsibilities.data(), posteriors.responsibilities.size(), frames.data(),
                        int(width), int(dims), columns ? columns->data() : nullptr,
                        component_gaussians.data(), sums.data(), squares.data());
  const auto add = [&](const std::vector<Posteriors::Count>& counts, InOut<double>& totals) {
    for (const Posteriors::Count& item : counts) {
      require(size_t(item.index) < totals.size(), mismatch);
      totals(item.index) += item.count;
    }
  };
  add(posteriors.transitions, transition_counts);
  add(posteriors.examples, examples);
}

// CMLLR's sums. For each class, block of `columns` and row i of the block, `products` holds the lower
// triangle of the sum of weight * precision[i] * z z', where z is the frame's block followed by a 1.
void add_cross_products(const Posteriors& posteriors, const In<float, 2>& frames, const In<int32_t>& classes,
                        const In<float, 2>& precisions, const In<int32_t, 2>& columns,
                        InOut<double, 2>& products) {
  const char* mismatch = "the products belong to another model or utterance";
  const size_t dims = frames.shape(1), size = columns.shape(1), rows = columns.size();
  const size_t triangle = (size + 1) * (size + 2) / 2;
  require(int(frames.shape(0)) == posteriors.frames && precisions.shape(0) == classes.size() &&
              precisions.shape(1) == dims && products.shape(1) == rows * triangle,
          mismatch);
  const int32_t* column = columns.data();
  for (size_t i = 0; i < rows; ++i) require(size_t(column[i]) < dims, mismatch);
  std::vector<double> weights(products.shape(0) * rows), z(size + 1, 1.0), outer(triangle);
  std::vector<size_t> present;
  const auto& items = posteriors.responsibilities;
  for (auto item = items.begin(); item != items.end(); present.clear()) {
    const int t = item->frame;
    for (; item != items.end() && item->frame == t; ++item) {
      require(
          size_t(item->component) < classes.size() && size_t(classes(item->component)) < products.shape(0),
          mismatch);
      const size_t own = classes(item->component);
      if (std::find(present.begin(), present.end(), own) == present.end()) {
        present.push_back(own);
        std::fill_n(&weights[own * rows], rows, 0.0);
      }
      const float* precision = &precisions(item->component, 0);
      for (size_t i = 0; i < rows; ++i)
        weights[own * rows + i] += double(item->weight) * precision[column[i]];
    }
    for (size_t first = 0; first < rows; first += size) {
      for (size_t i = 0; i < size; ++i) z[i] = frames(t, column[first + i]);
      for (size_t i = 0, k = 0; i <= size; ++i)
        for (size_t j = 0; j <= i; ++j) outer[k++] = z[i] * z[j];
      for (const size_t own : present)
        DISPATCH(add_outer)(&weights[own * rows + first], int(size), outer.data(), int(triangle),
                            &products(own, first * triangle));
    }
  }
}

template <typename Field>
auto column(Field Responsibility::* field) {
  return [field](const Posteriors& posteriors) {
    std::vector<Field> values;
    for (const Responsibility& item : posteriors.responsibilities) values.push_back(item.*field);
    return to_numpy(std::move(values));
  };
}

}  // namespace

void bind_forward(nb::module_& m) {
  nb::class_<Outcome>(m, "Outcome")
      .def_ro("found", &Outcome::found)
      .def_ro("log_likelihood", &Outcome::log_likelihood)
      .def_ro("fewest_frames", &Outcome::fewest_frames);
  nb::class_<Posteriors, Outcome>(m, "Posteriors")
      .def("frames", column(&Responsibility::frame))
      .def("components", column(&Responsibility::component))
      .def("weights", column(&Responsibility::weight))
      .def("add_cross_products", add_cross_products, "frames"_a, "classes"_a, "precisions"_a, "columns"_a,
           "products"_a.noconvert(), WithoutGil())
      .def("add_to", add_to, "frames"_a, "component_gaussians"_a, "occupancy"_a.noconvert(),
           "sums"_a.noconvert(), "squares"_a.noconvert(), "component_counts"_a.noconvert(),
           "transition_counts"_a.noconvert(), "examples"_a.noconvert(), "columns"_a = nb::none(),
           WithoutGil());
  nb::class_<Path, Outcome>(m, "Path")
      .def("scores", [](const Path& path) { return to_numpy(path.scores); })
      .def("visits", [](const Path& path) {
        std::vector<int32_t> rows;
        for (const Path::Visit& v : path.visits)
          rows.insert(rows.end(), {v.link, v.position, v.start, v.end});
        return to_numpy(std::move(rows), {path.visits.size(), 4});
      });
  m.def("forward_backward", forward_backward, "mixtures"_a, "topology"_a, "links"_a, "log_probs"_a,
        "frames"_a, "beams"_a, "memory"_a, "viterbi"_a, "least_posterior"_a, WithoutGil());
  m.def("best_path", best_path, "mixtures"_a, "topology"_a, "links"_a, "log_probs"_a, "frames"_a, "beams"_a,
        "memory"_a, WithoutGil());
}
