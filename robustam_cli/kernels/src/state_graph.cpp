#include "state_graph.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace {
constexpr int32_t kNever = std::numeric_limits<int32_t>::max() / 2;
constexpr int kMostWays = 8;  // out of a junction that is left out
constexpr int kPacedFrames = 2000;
constexpr double kLargestBonus = 1.5;  // for a state, where a trained model's scores differ by tens
}  // namespace

void StateGraph::build(const Topology& topology, const Link* links, int count, int frames) {
  require(count > 0, "a graph needs a link");
  int junctions = 0;
  link_hmms.resize(count);
  for (int l = 0; l < count; ++l) {
    require(links[l].source >= (l ? links[l - 1].source : 0) && links[l].source < links[l].target &&
                links[l].target < kNever,
            "links are out of order");
    require(links[l].hmm >= -1 && links[l].hmm < topology.hmms(), "no such HMM");
    junctions = std::max(junctions, links[l].target + 1);
    link_hmms[l] = links[l].hmm;
  }
  junctions_.resize(junctions + 1);
  for (int j = 0, l = 0; j <= junctions; ++j) {
    junctions_[j] = {l, -1, 0, 0};
    while (l < count && links[l].source == j) ++l;
  }
  lanes = DISPATCH(group_size)();
  number_nodes(topology, links, count);
  find_ways(topology, links);
  add_arcs(topology, links);
  find_sources(topology);
  find_earliest();
  set_pace(frames);
  sort_into_diagonals();
}

void StateGraph::number_nodes(const Topology& topology, const Link* links, int count) {
  const int last = int(junctions_.size()) - 2;
  for (int j = last; j >= 0; --j) {  // For now `end_way` counts the ways, and a `node` of 0 marks it as kept.
    Junction& junction = junctions_[j];
    for (int l = junction.first_link; l < junctions_[j + 1].first_link; ++l) {
      const int beyond = junctions_[links[l].target].end_way;
      if (links[l].hmm < 0) {
        junction.end_way += beyond;
        continue;
      }
      const TransitionMatrix& matrix = topology.matrix_of(links[l].hmm);
      for (const Transition& arc : matrix.out_of(0)) junction.end_way += arc.to > matrix.states ? beyond : 1;
    }
    if (j == 0 || j == last || junction.end_way > kMostWays) junction.node = 0, junction.end_way = 1;
  }
  nodes.clear(), inner_junctions.clear();
  first_nodes_.resize(count);
  for (int j = 0; j <= last; ++j) {
    if (junctions_[j].node == 0) {
      junctions_[j].node = int32_t(nodes.size());
      if (j != 0 && j != last) inner_junctions.push_back(junctions_[j].node);
      nodes.push_back({-1, j, 0, 0, {kNever, 0}, kNever, kNever});
    }
    for (int l = junctions_[j].first_link; l < junctions_[j + 1].first_link; ++l) {
      first_nodes_[l] = int32_t(nodes.size());
      if (links[l].hmm < 0) continue;
      const int32_t* states = topology.states_of(links[l].hmm);
      for (int k = 0; k < topology.matrix_of(links[l].hmm).states; ++k)
        nodes.push_back({states[k], l, k + 1, 0, {kNever, 0}, kNever, kNever});
    }
  }
  nodes.push_back({-1, 0, 0, 0, {kNever, 0}, kNever, kNever});
}

void StateGraph::find_ways(const Topology& topology, const Link* links) {
  ways_.clear(), entries.clear();
  for (int j = int(junctions_.size()) - 2; j >= 0; --j) {
    junctions_[j].first_way = int32_t(ways_.size());
    for (int l = junctions_[j].first_link; l < junctions_[j + 1].first_link; ++l) {
      const auto enter = [&](int32_t transition, float log_prob, Arc then) {
        ways_.push_back({then.target, log_prob + then.log_prob, int32_t(entries.size())});
        entries.push_back({l, transition, log_prob, then.entry});
      };
      const auto pass = [&](int32_t transition, float log_prob) {
        const Junction beyond = junctions_[links[l].target];
        if (beyond.node >= 0) return enter(transition, log_prob, {beyond.node, 0, -1});
        for (int w = beyond.first_way; w < beyond.end_way; ++w) enter(transition, log_prob, ways_[w]);
      };
      if (links[l].hmm < 0) {
        pass(-1, links[l].log_prob);
        continue;
      }
      const TransitionMatrix& matrix = topology.matrix_of(links[l].hmm);
      for (const Transition& arc : matrix.out_of(0)) {
        if (arc.to > matrix.states)
          pass(arc.index, arc.log_prob + links[l].log_prob);
        else
          enter(arc.index, arc.log_prob + links[l].log_prob, {first_nodes_[l] + arc.to - 1, 0, -1});
      }
    }
    junctions_[j].end_way = int32_t(ways_.size());
  }
}

void StateGraph::add_arcs(const Topology& topology, const Link* links) {
  arcs.clear();
  const auto add_ways = [&](const Junction& junction, const Transition* own) {
    for (int w = junction.first_way; w < junction.end_way; ++w)
      arcs.push_back({ways_[w].target, ways_[w].log_prob + (own ? own->log_prob : 0), ways_[w].entry, own});
  };
  for (int n = 0; n < size(); ++n) {
    Node& node = nodes[n];
    node.first_arc = int32_t(arcs.size());
    if (node.state < 0) {
      add_ways(junctions_[node.link], nullptr);
      continue;
    }
    const TransitionMatrix& matrix = topology.matrix_of(links[node.link].hmm);
    for (const Transition& arc : matrix.out_of(node.position)) {
      if (arc.to <= matrix.states)
        arcs.push_back({n + arc.to - node.position, arc.log_prob, -1, &arc});
      else if (const Junction& beyond = junctions_[links[node.link].target]; beyond.node >= 0)
        arcs.push_back({beyond.node, arc.log_prob, -1, &arc});
      else
        add_ways(beyond, &arc);
    }
  }
  nodes[size()].first_arc = int32_t(arcs.size());
}

void StateGraph::find_sources(const Topology& topology) {
  for (int n = last(); n >= 0; --n) {
    const Node& node = nodes[n];
    const int first = n + 1 - node.position;
    const int end = node.state < 0 ? 0 : first + topology.matrix_of(link_hmms[node.link]).states;
    for (int a = node.first_arc; a < nodes[n + 1].first_arc; ++a) {
      Node& target = nodes[arcs[a].target];
      if (node.state >= 0)
        target.sources = joined(target.sources, {first, end});
      else if (n > 0)
        target.lowest_junction = n;
    }
  }
  for (const int n : inner_junctions)
    for (int a = nodes[n].first_arc; a < nodes[n + 1].first_arc; ++a)
      if (Node& target = nodes[arcs[a].target]; target.state >= 0 || target.sources.end == 0)
        target.sources = joined(target.sources, nodes[n].sources);
  for (int n = last(); n >= 0; --n)
    nodes[n].lowest_junction = std::min(nodes[n].lowest_junction, nodes[n + 1].lowest_junction);
}

void StateGraph::find_earliest() {
  nodes[0].earliest = 0;
  for (bool again = true; again;) {
    again = false;
    for (int n = 0; n < size(); ++n)
      for (int a = nodes[n].first_arc; a < nodes[n + 1].first_arc; ++a) {
        const int32_t frames = nodes[n].earliest + (nodes[n].state >= 0);
        if (frames >= nodes[arcs[a].target].earliest) continue;
        nodes[arcs[a].target].earliest = frames;
        again |= arcs[a].target < n;
      }
  }
}

// A backward pass knows nothing of the frames that are left, so where the scores say little its best path
// keeps the pace of the transitions. In a long recording that takes it far from where the true path must be.
// So each arc gets a bonus for its progress, which brings that pace to the recording's own. Every whole path
// gains the same, and only pruning is affected.
void StateGraph::set_pace(int frames) {
  tilt = 0;
  const int distance = nodes[last()].earliest;
  if (frames < kPacedFrames || distance == 0 || distance >= frames) return;
  double staying = 0, states = 0;
  for (int n = 0; n < size(); ++n)
    for (int a = nodes[n].first_arc; a < nodes[n + 1].first_arc; ++a)
      if (arcs[a].target == n) staying += std::exp(arcs[a].log_prob), ++states;
  if (staying <= 0 || staying >= states) return;
  const double odds = distance / double(frames - distance) * staying / (states - staying);
  const float bonus = std::round(std::clamp(std::log(odds), -kLargestBonus, kLargestBonus) * 256) / 256;
  for (int n = 0; n < size(); ++n)
    for (int a = nodes[n].first_arc; a < nodes[n + 1].first_arc && nodes[n].earliest < kNever; ++a)
      arcs[a].log_prob += bonus * (nodes[arcs[a].target].earliest - nodes[n].earliest);
  tilt = double(bonus) * distance;
}

void StateGraph::sort_into_diagonals() {
  firsts_.clear(), targets_.clear(), log_probs_.clear();
  const auto add_diagonal = [&](int target) {
    targets_.push_back(target);
    std::fill_n(log_probs_.extend(lanes), lanes, kDead);
  };
  for (int start = 0; start < size(); start += lanes) {
    const size_t first = targets_.size();
    firsts_.push_back(int32_t(first));
    add_diagonal(start), add_diagonal(start + 1);
    for (int lane = 0, n = start; lane < lanes && n < size(); ++lane, ++n)
      for (int a = nodes[n].first_arc; a < nodes[n + 1].first_arc && nodes[n].state >= 0; ++a) {
        const int target = arcs[a].target - lane;
        size_t d = first;
        while (d < targets_.size() && (targets_[d] != target || log_probs_[d * lanes + lane] != kDead)) ++d;
        if (d == targets_.size()) add_diagonal(target);
        arcs[a].slot = int32_t(d * lanes + lane);
        log_probs_[arcs[a].slot] = arcs[a].log_prob;
      }
  }
  firsts_.push_back(int32_t(targets_.size()));
}
