#include "trellis.h"

#include <cmath>
#include <limits>

namespace {

// log(e^a + e^b) to about 1e-7, from a table of parabolas. The library's exp and log1p cost five times more.
class LogAdd {
 public:
  LogAdd() {
    const auto exact = [](double step) { return std::log1p(std::exp(-step / kPerNat)); };
    for (int i = 0; i < kSteps; ++i) {
      const double left = exact(i), middle = exact(i + 0.5), right = exact(i + 1);
      table_[i] = {left, 4 * middle - 3 * left - right, 2 * (left + right) - 4 * middle};
    }
  }

  double operator()(double a, double b) const {
    const double step = std::min(std::abs(a - b) * kPerNat, last_step_);
    const int i = int(step);
    const double x = step - i;
    return std::max(a, b) + (table_[i].constant + x * (table_[i].linear + x * table_[i].square));
  }

 private:
  static constexpr int kPerNat = 16, kSteps = 20 * kPerNat;
  struct {
    double constant, linear, square;
  } table_[kSteps + 1] = {};
  double last_step_ =
      kSteps;  // As a constant it would turn the minimum into a branch, and a badly predicted one.
};

const LogAdd log_add;

}  // namespace

double Trellis::fill(BlockScorer& scorer, const Settings& settings) {
  scorer_ = &scorer, settings_ = settings;
  rows_.resize(scorer.frames + 1);
  stretches_.assign(1, {scorer.frames, {}});
  int t;
  while ((t = sweep()) > 0) stretches_.push_back({t, {values_.begin() + rows_[t].offset, values_.end()}});
  return t == 0 && rows_[0].lowest == 0 ? values_[rows_[0].offset] : kDead;
}

template <bool kViterbi>
int Trellis::sweep_as() {
  const int frames = scorer_->frames, top = stretches_.back().top;
  const double beam = settings_.beam;
  const bool taper = settings_.taper;
  const StateGraph::Node* nodes = graph.nodes.data();
  const StateGraph::Arc* arcs = graph.arcs.data();
  scores.start(*scorer_, settings_.keep_shares);
  values_.clear();
  current_.assign(graph.size(), kDead);
  next_.assign(graph.size(), kDead);
  double *current = current_.data(), *next = next_.data();

  int lowest = 0, highest = graph.last();
  for (int t = top;; --t) {
    if (t < top) scores.move_to(t);
    double best = kDead;
    const bool kept_row = t == top && t < frames;
    if (kept_row) {
      const std::vector<double>& row = stretches_.back().row;
      lowest = rows_[t].lowest, highest = rows_[t].highest;
      std::copy(row.begin(), row.end(), current + lowest);
      best = *std::max_element(row.begin(), row.end());
    }
    for (int n = kept_row ? -1 : highest; n >= lowest; --n) {
      const int state = nodes[n].state;
      const double* row = state >= 0 ? next : current;
      const StateGraph::Arc *arc = arcs + nodes[n].first_arc, *end = arcs + nodes[n + 1].first_arc;
      double value = t == frames && n == graph.last() ? 0 : kDead;
      if (arc != end) {
        value = arc->log_prob + row[arc->target];
        while (++arc != end) {
          const double other = arc->log_prob + row[arc->target];
          value = kViterbi ? std::max(value, other) : log_add(value, other);
        }
      }
      if (!alive(value) || (taper && nodes[n].earliest > t)) continue;
      if (state >= 0) value += scores.get(state)[t % kBlock];
      current[n] = value;
      best = std::max(best, value);
    }
    if (!alive(best)) return -1;

    // The row is kept whole, so that every live node in it has a way on. Pruning shapes the next row.
    rows_[t] = {lowest, highest, values_.size()};
    values_.insert(values_.end(), current + lowest, current + highest + 1);
    if (t == 0) return t;
    if (t % kBlock == 0 && t < top && values_.size() * sizeof(double) > settings_.memory) return t;
    const double floor = beam > 0 ? best - beam : kDead / 2;
    lowest = graph.size(), highest = -1;
    for (int n = rows_[t].lowest; n <= rows_[t].highest; ++n) {
      const int pruned = -int(current[n] < floor);  // all ones or none, so that no branch depends on a score
      const double kept[] = {current[n], kDead};
      current[n] = kept[-pruned];
      lowest = std::min(lowest, nodes[n].lowest | (pruned & std::numeric_limits<int>::max()));
      highest = std::max(highest, nodes[n].highest | pruned);
    }
    if (t < top) std::fill(next + rows_[t + 1].lowest, next + rows_[t + 1].highest + 1, kDead);
    std::swap(current, next);
  }
}

template int Trellis::sweep_as<false>();
template int Trellis::sweep_as<true>();

int Trellis::best_arc(int node, int t) const {
  int best = graph.nodes[node].first_arc;
  for (int arc = best + 1; arc < graph.nodes[node + 1].first_arc; ++arc)
    if (ahead(node, arc, t) > ahead(node, best, t)) best = arc;
  return best;
}
