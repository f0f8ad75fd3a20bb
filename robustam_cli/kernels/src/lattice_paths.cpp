// Sweeps over a word lattice, whose arcs all lead to higher nodes. Paths run from node 0 to the last.
#include <algorithm>
#include <cmath>

#include "bindings.h"
#include "log_add.h"

namespace {

class LatticePaths {
 public:
  LatticePaths(const In<int32_t>& starts, const In<int32_t>& ends, int nodes) : nodes_(nodes) {
    require(nodes > 0 && starts.size() == ends.size(), "a lattice needs a node, and two ends to each arc");
    for (size_t a = 0; a < starts.size(); ++a) {
      require(0 <= starts(a) && starts(a) < ends(a) && ends(a) < nodes, "an arc must lead to a higher node");
      arcs_.push_back({int32_t(a), starts(a), ends(a)});
    }
    std::stable_sort(arcs_.begin(), arcs_.end(), [](Arc a, Arc b) { return a.start < b.start; });
  }

  // For each node, the score of the paths from the start to it: of the best, or of all if `summed`.
  Out<double> forward(const In<double>& scores, bool summed) const {
    std::vector<double> totals = begin(scores, 0);
    for (const Arc& arc : arcs_) join(totals[arc.end], totals[arc.start] + scores(arc.index), summed);
    return to_numpy(std::move(totals));
  }

  // The same from each node to the end.
  Out<double> backward(const In<double>& scores, bool summed) const {
    std::vector<double> totals = begin(scores, nodes_ - 1);
    for (auto arc = arcs_.rbegin(); arc != arcs_.rend(); ++arc)
      join(totals[arc->start], totals[arc->end] + scores(arc->index), summed);
    return to_numpy(std::move(totals));
  }

  // The arcs of the best path, in order; none if no path reaches the end.
  Out<int32_t> best(const In<double>& scores) const {
    std::vector<double> totals = begin(scores, 0);
    std::vector<const Arc*> arrivals(nodes_);
    for (const Arc& arc : arcs_)
      if (const double total = totals[arc.start] + scores(arc.index); total > totals[arc.end])
        totals[arc.end] = total, arrivals[arc.end] = &arc;
    std::vector<int32_t> path;
    for (const Arc* arc = arrivals.back(); arc; arc = arrivals[arc->start]) path.push_back(arc->index);
    std::reverse(path.begin(), path.end());
    return to_numpy(std::move(path));
  }

  // For each arc, the mean sum of `gains` along the paths that take it, weighted by their probabilities.
  Out<double> mean_gains(const In<double>& scores, const In<double>& gains) const {
    require(gains.size() == arcs_.size(), "each arc needs one gain");
    std::vector<double> forward = begin(scores, 0), backward = begin(scores, nodes_ - 1);
    std::vector<double> before(nodes_), after(nodes_), means(arcs_.size());
    const auto step = [&](std::vector<double>& totals, std::vector<double>& gained, int from, int to,
                          int arc) {
      const double score = totals[from] + scores(arc);
      if (score == -INFINITY) return;
      totals[to] = log_add(totals[to], score);
      gained[to] += std::exp(score - totals[to]) * (gained[from] + gains(arc) - gained[to]);
    };
    for (const Arc& arc : arcs_) step(forward, before, arc.start, arc.end, arc.index);
    for (auto arc = arcs_.rbegin(); arc != arcs_.rend(); ++arc)
      step(backward, after, arc->end, arc->start, arc->index);
    for (const Arc& arc : arcs_) means[arc.index] = before[arc.start] + gains(arc.index) + after[arc.end];
    return to_numpy(std::move(means));
  }

 private:
  struct Arc {
    int32_t index, start, end;
  };

  std::vector<double> begin(const In<double>& scores, int node) const {
    require(scores.size() == arcs_.size(), "each arc needs one score");
    std::vector<double> totals(nodes_, -INFINITY);
    totals[node] = 0;
    return totals;
  }

  static void join(double& total, double score, bool summed) {
    total = summed ? log_add(total, score) : std::max(total, score);
  }

  int nodes_;
  std::vector<Arc> arcs_;  // by their start
};

}  // namespace

void bind_lattice_paths(nb::module_& m) {
  nb::class_<LatticePaths>(m, "LatticePaths")
      .def(nb::init<const In<int32_t>&, const In<int32_t>&, int>(), "starts"_a, "ends"_a, "nodes"_a)
      .def("forward", &LatticePaths::forward, "scores"_a, "summed"_a)
      .def("backward", &LatticePaths::backward, "scores"_a, "summed"_a)
      .def("best", &LatticePaths::best, "scores"_a)
      .def("mean_gains", &LatticePaths::mean_gains, "scores"_a, "gains"_a);
}
