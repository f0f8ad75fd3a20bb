#include "forward.h"

#include <algorithm>
#include <cmath>

#include "trellis.h"

namespace {

constexpr int kLongUtterance = 6000;  // frames. In more, a narrow beam would lose its way somewhere.
constexpr float kTelling = 0.01f;     // Where less of the probability goes, a shortfall does not count.

void note_shortfall(float shortfall, int t, Outcome& outcome) {
  if (shortfall > outcome.shortfall) outcome.shortfall = shortfall, outcome.shortfall_frame = t;
}

constexpr int kOpening = 48;  // frames
bool is_rushed(const StateGraph::Node& after_opening) { return after_opening.earliest >= kOpening - 4; }

// Calls visit(node, arc, t) for each step of the best path.
template <typename Visitor>
void walk(Trellis& trellis, int frames, Outcome& outcome, Visitor visit) {
  const StateGraph& graph = trellis.graph;
  trellis.move_to(0);
  for (int node = 0, t = 0; node != graph.last();) {
    const int arc = trellis.best_arc(node, t);
    visit(node, graph.arcs[arc], t);
    if (graph.nodes[node].state >= 0) {
      note_shortfall(trellis.row(t).best - trellis.value(node, t), t, outcome);
      if (t == kOpening) outcome.crowded = is_rushed(graph.nodes[node]);
      if (++t % kBlock == 0 && t < frames) trellis.move_to(t / kBlock);
    }
    node = graph.arcs[arc].target;
  }
}

// Lets a unit of probability flow from the start, dividing at each node as the trellis says.
class Flow {
 public:
  void run(Trellis& trellis, const BlockScorer& scorer, const SearchPlan& plan, bool viterbi,
           Outcome& outcome, Posteriors& result) {
    trellis_ = &trellis, graph_ = &trellis.graph, mixtures_ = &scorer.mixtures, result_ = &result;
    least_ = plan.least_posterior;
    const int nodes = graph_->groups() * graph_->lanes;
    occupied_.clear(), places_.resize(mixtures_->states);
    arc_counts_.assign(graph_->arcs.size(), 0);
    slot_counts_.assign(graph_->slots(), 0);
    posteriors_.assign(size_t(nodes) * kBlock, 0);
    touched_ = {graph_->groups(), 0};
    viterbi ? follow_best(scorer.frames, outcome) : follow_all(scorer.frames, outcome);
    count_transitions();
  }

 private:
  struct Occupied {  // a state, in one block
    int32_t state;
    float masses[kBlock];
  };

  void follow_best(int frames, Outcome& outcome) {
    walk(*trellis_, frames, outcome, [&](int node, const StateGraph::Arc& arc, int t) {
      ++arc_counts_[&arc - graph_->arcs.data()];
      if (graph_->nodes[node].state < 0) return;
      const int lanes = graph_->lanes, group = node / lanes;
      posteriors_[(size_t(group) * kBlock + t % kBlock) * lanes + node % lanes] = 1;
      end_frame(t, frames, {group, group + 1});
    });
  }

  void follow_all(int frames, Outcome& outcome) {
    const int lanes = graph_->lanes, nodes = graph_->groups() * lanes;
    const auto step_forward = DISPATCH(step_forward);
    const Diagonals diagonals = graph_->diagonals();
    masses_.assign(2 * nodes + 3 * lanes, 0);
    Front now{&masses_[lanes], {graph_->groups(), 0}}, later{now.masses + nodes + lanes, {}};
    for (int t = 0; t < frames; ++t, std::swap(now, later)) {
      if (t % kBlock == 0) trellis_->move_to(t / kBlock);
      if (t == 0) divide(0, 1, t, now);
      pass_junctions(t, now);
      if (t == kOpening)
        outcome.crowded =
            is_rushed(graph_->nodes[std::max_element(now.masses, now.masses + graph_->size()) - now.masses]);
      const RowView here = trellis_->row(t);
      const float lowest = step_forward(diagonals, here, trellis_->row(t + 1), least_followed(), kTelling,
                                        now, later, slot_counts_.data(), &posteriors_[t % kBlock * lanes]);
      note_shortfall(here.best - lowest, t, outcome);
      end_frame(t, frames, now.groups);
    }
    pass_junctions(frames, now);
  }

  float least_followed() const { return std::max(least_ * 1e-4f, 1e-20f); }

  void pass_junctions(int t, Front& front) {
    const Buffer<int32_t>& junctions = graph_->inner_junctions;
    if (!junctions.size()) return;
    for (auto node = std::lower_bound(junctions.begin(), junctions.end(), front.groups.first * graph_->lanes);
         node != junctions.end() && *node < front.groups.end * graph_->lanes; ++node)
      if (const float mass = std::exchange(front.masses[*node], 0); mass >= least_followed())
        divide(*node, mass, t, front);
  }

  void divide(int junction, float mass, int t, Front& front) {
    const float top = trellis_->ahead(junction, trellis_->best_arc(junction, t), t);
    const auto odds = [&](int arc) {
      const float gap = trellis_->ahead(junction, arc, t) - top;
      return gap > -25 ? std::exp(gap) : 0;
    };
    const int first = graph_->nodes[junction].first_arc, end = graph_->nodes[junction + 1].first_arc;
    float total = 0;
    for (int arc = first; arc < end; ++arc) total += odds(arc);
    for (int arc = first; arc < end; ++arc) {
      const float flow = mass * odds(arc) / total;
      if (flow == 0) continue;
      const int target = graph_->arcs[arc].target, group = target / graph_->lanes;
      arc_counts_[arc] += flow, front.masses[target] += flow;
      front.groups = joined(front.groups, {group, group + 1});
    }
  }

  // After a block's last frame, each state's posteriors go to its components.
  void end_frame(int t, int frames, Run groups) {
    touched_ = joined(touched_, groups);
    if ((t + 1) % kBlock && t + 1 < frames) return;
    const int lanes = graph_->lanes;
    for (int group = touched_.first; group < touched_.end; ++group) {
      float* rows = &posteriors_[size_t(group) * kBlock * lanes];
      for (uint32_t left = DISPATCH(lanes_reaching)(rows, least_); left; left &= left - 1) {
        const int lane = __builtin_ctz(left);
        float* masses = masses_of(graph_->nodes[group * lanes + lane].state);
        for (int k = 0; k < kBlock; ++k) masses[k] += rows[k * lanes + lane];
      }
      std::fill_n(rows, kBlock * lanes, 0.0f);
    }
    Buffer<Responsibility>& items = result_->responsibilities;
    for (const Occupied& own : occupied_)
      items.extend(DISPATCH(share_out)(mixtures_->table, own.state, own.masses,
                                       trellis_->scores.shares_of(own.state), least_, t / kBlock * kBlock,
                                       items.spare(mixtures_->components(own.state))));
    occupied_.clear();
    touched_ = {graph_->groups(), 0};
  }

  float* masses_of(int state) {
    size_t& place = places_[state];
    if (place >= occupied_.size() || occupied_[place].state != state) {
      place = occupied_.size();
      Occupied* added = occupied_.extend(1);  // A copy from the stack would wait for its stores.
      added->state = state, std::fill_n(added->masses, kBlock, 0.0f);
    }
    return occupied_[place].masses;
  }

  void count_transitions() {
    for (size_t a = 0; a < graph_->arcs.size(); ++a) {
      const StateGraph::Arc& arc = graph_->arcs[a];
      const double count = arc_counts_[a] + (arc.own ? slot_counts_[arc.slot] : 0);
      if (count == 0) continue;
      if (arc.own) result_->transitions.push_back({arc.own->index, count});
      for (int e = arc.entry; e >= 0; e = graph_->entries[e].next) {
        const StateGraph::Entry& entry = graph_->entries[e];
        if (entry.transition < 0) continue;
        result_->transitions.push_back({entry.transition, count});
        result_->examples.push_back({graph_->link_hmms[entry.link], count});
      }
    }
  }

  Trellis* trellis_;
  const StateGraph* graph_;
  const Mixtures* mixtures_;
  Posteriors* result_;
  float least_;
  Buffer<Occupied> occupied_;
  std::vector<size_t> places_;  // of each state there, if it is there
  Buffer<double> arc_counts_, slot_counts_;
  Buffer<float> masses_;      // two whole rows
  Buffer<float> posteriors_;  // of this block's states
  Run touched_;               // in this block
};

thread_local Trellis own_trellis;
thread_local Flow own_flow;

// Tries wider beams until one finds a path that is not in doubt. Only the last is tapered: a search that has
// lost the true path should fail, not settle for what is left. `read` makes the forward pass, in place of
// any that it made before.
template <typename Read>
Outcome search(const Topology& topology, const Graph& graph, BlockScorer& scorer, const SearchPlan& plan,
               Trellis::Settings settings, Read read) {
  topology.check(scorer.mixtures, scorer.states - scorer.mixtures.states);
  Trellis& trellis = own_trellis;
  trellis.graph.build(topology, graph.links.data(), int(graph.links.size()), scorer.frames);
  Outcome outcome;
  outcome.fewest_frames = trellis.graph.nodes[trellis.graph.last()].earliest;
  if (outcome.fewest_frames > scorer.frames || scorer.frames == 0) return outcome;
  const double widest = plan.beams.empty() ? 0 : plan.beams.back();
  double least = scorer.frames > kLongUtterance ? widest : 0;
  for (const double beam : plan.beams) {
    if (beam < least) continue;
    settings.beam = beam, settings.taper = beam == widest;
    const double log_likelihood = trellis.fill(scorer, settings);
    if (!alive(log_likelihood)) continue;
    outcome = {true, log_likelihood, outcome.fewest_frames, 0, 0, beam, false};
    read(trellis, outcome);
    if (!outcome.doubtful()) break;
    least = std::min(2 * beam, widest);
  }
  return outcome;
}

}  // namespace

Outcome find_posteriors(const Mixtures& mixtures, const Topology& topology, const Graph& graph, Frames frames,
                        const SearchPlan& plan, bool viterbi, Posteriors& posteriors) {
  BlockScorer scorer(mixtures, frames);
  return search(topology, graph, scorer, plan, {viterbi, true, plan.memory},
                [&](Trellis& trellis, Outcome& outcome) {
                  posteriors.responsibilities.clear();
                  posteriors.transitions.clear(), posteriors.examples.clear();
                  own_flow.run(trellis, scorer, plan, viterbi, outcome, posteriors);
                });
}

Outcome find_path(const Mixtures& mixtures, const Topology& topology, const Graph& graph, Frames frames,
                  const SearchPlan& plan, Path& path) {
  BlockScorer scorer(mixtures, frames);
  return search(
      topology, graph, scorer, plan, {true, false, plan.memory}, [&](Trellis& trellis, Outcome& outcome) {
        path.visits.clear(), path.scores.clear();
        const StateGraph& states = trellis.graph;
        bool arrived = true;
        walk(trellis, scorer.frames, outcome, [&](int n, const StateGraph::Arc& arc, int t) {
          if (const StateGraph::Node& node = states.nodes[n]; node.state >= 0) {
            if (arrived) path.visits.push_back({node.link, node.position, t, t}), path.scores.push_back(0);
            path.scores.back() += double(arc.own->log_prob) + trellis.scores.of(node.state)[t % kBlock];
            path.visits.back().end = ++t;
          }
          arrived = arc.target != n;
          for (int e = arc.entry; e >= 0; e = states.entries[e].next)
            path.visits.push_back({states.entries[e].link, 0, t, t}),
                path.scores.push_back(states.entries[e].log_prob);
        });
      });
}
