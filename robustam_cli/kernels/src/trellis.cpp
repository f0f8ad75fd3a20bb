#include "trellis.h"

#include <cmath>

namespace {
// Where the model hardly tells one state from another, as after a flat start, the nodes within a beam would
// grow with the recording's length. The beam narrows there.
constexpr int kWidestBand = 768;
constexpr float kNarrowestBeam = 5;
}  // namespace

double Trellis::fill(BlockScorer& scorer, const Settings& settings) {
  scorer_ = &scorer, settings_ = settings;
  rows_.resize(scorer.frames + 1);
  stretches_.assign(1, {scorer.frames, {}});
  int t;
  while ((t = sweep()) > 0) {
    const RowView last = row(t);
    stretches_.push_back({t, {last.values, last.values + last.nodes}});
  }
  if (t < 0 || !alive(value(0, 0))) return kDead;
  double total = value(0, 0) - graph.tilt;
  for (t = 1; t <= scorer.frames; ++t) total += rows_[t].best;
  return total;
}

int Trellis::sweep() {
  start_stretch();
  const auto step_back = DISPATCH(step_back);
  const Diagonals diagonals = graph.diagonals();
  const int top = stretches_.back().top, lanes = graph.lanes;
  for (int t = top - 1; t >= 0; --t) {
    std::swap(current_, next_);
    if (t == top - 1 || t % kBlock == kBlock - 1) start_block(t);
    if (t + 2 <= top && (t % kBlock >= kBlock - 2 || graph.inner_junctions.size() || t + 2 == top))
      std::fill(current_ + rows_[t + 2].groups.first * lanes, current_ + rows_[t + 2].groups.end * lanes,
                kDead);
    const float best = step_back(diagonals, band_, next_, &emissions_[t % kBlock * lanes], rows_[t + 1].best,
                                 settings_.viterbi, current_);
    if (!alive(best)) return -1;
    keep(t, add_junctions(t, band_, best), best);
    if (t % kBlock == 0 && values_.size() * sizeof(float) + scores.bytes() > settings_.memory) return t;
  }
  return 0;
}

void Trellis::start_stretch() {
  const int top = stretches_.back().top, lanes = graph.lanes, nodes = graph.groups() * lanes;
  scores.start(*scorer_, settings_.keep_shares);
  values_.assign(lanes, kDead);
  working_.assign(2 * nodes + 3 * lanes, kDead);
  current_ = working_.data() + lanes, next_ = current_ + nodes + lanes;
  emissions_.resize(size_t(nodes) * kBlock);
  if (top < scorer_->frames) {
    const std::vector<float>& row = stretches_.back().row;
    std::copy(row.begin(), row.end(), current_ + rows_[top].groups.first * lanes);
    keep(top, rows_[top].groups, rows_[top].best);
  } else {
    current_[graph.last()] = 0;
    keep(top, add_junctions(top, {graph.groups() - 1, graph.groups()}, 0), 0);
  }
}

// The band starts afresh, from the nodes that are within the beam at the next frame.
void Trellis::start_block(int t) {
  scores.move_to(block_ = t / kBlock);
  const Row& after = rows_[t + 1];
  Run within;
  for (beam_ = float(settings_.beam);; beam_ *= 0.75f) {
    within = DISPATCH(keep_row)(next_, after.groups, floor_under(after.best), &values_[after.offset]);
    if (within.end - within.first <= kWidestBand || beam_ < kNarrowestBeam) break;
  }
  followed_ = {within.first, within.first}, scored_ = band_ = {0, 0};
  follow(within);
}

// Gives the junctions their values, from the band down to the last that leads to anything within the beam.
Run Trellis::add_junctions(int t, Run groups, float best) {
  if (const Buffer<int32_t>& junctions = graph.inner_junctions; junctions.size()) {
    const int lowest = groups.first * graph.lanes;
    int reach = std::min(lowest, graph.nodes[lowest].lowest_junction);
    const int32_t* after = std::lower_bound(junctions.begin(), junctions.end(), groups.end * graph.lanes);
    for (; after != junctions.begin() && after[-1] >= reach; --after) {
      const int node = after[-1];
      const float value = junction_value(node);
      current_[node] = value;
      groups.first = std::min(groups.first, node / graph.lanes);
      if (t == 0 || value >= floor_under(best)) reach = std::min(reach, graph.nodes[node].lowest_junction);
    }
  }
  if (t == 0) current_[0] = junction_value(0), groups.first = 0;
  return groups;
}

float Trellis::junction_value(int node) const {
  const StateGraph::Arc *first = &graph.arcs[graph.nodes[node].first_arc],
                        *end = first + (graph.nodes[node + 1].first_arc - graph.nodes[node].first_arc);
  float top = kDead, sum = 0;
  for (auto arc = first; arc != end; ++arc) top = std::max(top, arc->log_prob + current_[arc->target]);
  if (settings_.viterbi || !alive(top)) return top;
  for (auto arc = first; arc != end; ++arc)
    if (const float gap = arc->log_prob + current_[arc->target] - top; gap > -20) sum += std::exp(gap);
  return top + std::log(sum);
}

void Trellis::keep(int t, Run groups, float best) {
  rows_[t] = {groups, values_.size(), best};
  float* kept = values_.extend((groups.end - groups.first + 1) * graph.lanes);
  const Run within = DISPATCH(keep_row)(current_, groups, floor_under(best), kept);
  if ((within.first < followed_.first || within.end > followed_.end) && t % kBlock && t < scorer_->frames)
    follow(within);
}

// Widens the band to hold every state that leads to these nodes.
void Trellis::follow(Run nodes) {
  Run wanted = scored_.first < scored_.end ? scored_ : Run{graph.size(), 0};
  const auto take = [&](int node) { wanted = joined(wanted, graph.nodes[node].sources); };
  while (followed_.first > nodes.first) take(--followed_.first);
  while (followed_.end < nodes.end) take(followed_.end++);
  if (wanted.first >= wanted.end) return;

  const int lanes = graph.lanes, stride = kBlock * lanes;
  if (scored_.first == scored_.end)
    scored_ = {wanted.first, wanted.first}, band_.first = band_.end = wanted.first / lanes;
  while (band_.first * lanes > wanted.first)
    std::fill_n(&emissions_[size_t(--band_.first) * stride], stride, kDead);
  while (band_.end * lanes < wanted.end)
    std::fill_n(&emissions_[size_t(band_.end++) * stride], stride, kDead);
  const Run added[] = {{wanted.first, scored_.first}, {scored_.end, wanted.end}};
  scored_ = wanted;
  for (const Run run : added)
    for (int node = run.first; node < run.end; ++node)
      if (takes_frames(node)) scores.want(graph.nodes[node].state);
  scores.compute();
  for (const Run run : added)
    for (int node = run.first; node < run.end; ++node)
      if (takes_frames(node)) copy_scores(node);
}

int Trellis::too_early(int node) const {
  return settings_.taper ? graph.nodes[node].earliest - block_ * kBlock : 0;
}

bool Trellis::takes_frames(int node) const {
  return graph.nodes[node].state >= 0 && too_early(node) < kBlock;
}

void Trellis::copy_scores(int node) {
  const int early = too_early(node), lanes = graph.lanes, lane = node & (lanes - 1);
  const float* own = scores.of(graph.nodes[node].state);
  float* column = &emissions_[size_t(node - lane) * kBlock + lane];
  for (int t = 0; t < kBlock; ++t) column[t * lanes] = own[t];
  for (int t = 0; t < early; ++t) column[t * lanes] = kDead;
}

// Of paths that differ only by rounding, as through two like HMMs in a row, HVite's is the first arc's.
int Trellis::best_arc(int node, int t) const {
  int best = graph.nodes[node].first_arc;
  float top = ahead(node, best, t);
  for (int arc = best + 1; arc < graph.nodes[node + 1].first_arc; ++arc)
    if (const float value = ahead(node, arc, t); value > top + 1e-4f + 2e-6f * std::abs(top))
      best = arc, top = value;
  return best;
}
