#include "search_space.h"

#include <limits>

namespace {
constexpr Score kNever = std::numeric_limits<Score>::min();
}

size_t SearchSpace::bytes() const {
  return words.bytes() + nodes.size() * (sizeof(Node) + sizeof(Makeup)) + arcs.size() * sizeof(Arc) +
         ends.size() * sizeof(WordEnd) + junctions.size() * sizeof(Junction) +
         (only_nodes_.size() + openings_.size()) * sizeof(int32_t) + copies_.bytes() +
         known_junctions_.bytes() + known_openings_.bytes();
}

int SearchSpace::add_node(int hmm, int origin, Boundary boundary, Score outlook) {
  makeups_.push_back({origin, words.nodes[origin].tree_node, boundary, outlook});
  nodes.push_back({-1, hmm, words.is_closing(origin)});
  return int(nodes.size()) - 1;
}

int SearchSpace::junction(int state, Boundary boundary) {
  return known_junctions_.find(state, boundary, [&] {
    junctions.push_back({state, boundary, -1});
    return int(junctions.size()) - 1;
  });
}

void SearchSpace::add_ways_on(int index) {
  Junction here = junctions[index];
  const Grammar& grammar = words.grammar;
  here.base = here.node = add_node(kNoHmm, words.root(here.state), here.boundary, 0);
  if (const Composition::Arc base = words.base(here.state); base.target != here.state) {
    here.base = open(junction(base.target, here.boundary)).node;
    here.base_state = base.target, here.base_score = base.score;
  }
  here.first_skip = int32_t(ends.size());
  for (int k = grammar.first_skip(here.state); k < grammar.first_skip(here.state + 1); ++k)
    ends.push_back(
        {-1, junction(grammar.skip_targets(k), here.boundary), words.scaled(grammar.skip_log_probs(k))});
  here.end_skip = int32_t(ends.size());
  junctions[index] = here;
}

void SearchSpace::add_arcs(int node) {
  const Makeup makeup = makeups_[node];
  const int32_t first_arc = int32_t(arcs.size()), first_end = int32_t(ends.size());
  if (is_fork(node)) {
    add_fork(makeup);
  } else {
    const Composition::Node origin = words.expand(makeup.origin);
    const char* expected = units_.set_of(makeup.boundary);
    const int left = units_.left_of(makeup.boundary);
    for (int a = origin.first_arc; a < origin.end_arc; ++a) {
      const Composition::Arc arc = words.arcs[a];
      const Units::Unit& unit = units_[unit_at(arc.tree_node)];
      if (unit.opens >= 0 && !expected[unit.opens]) continue;
      const Units::Row& row = units_.rows[unit.first_row + unit.hears_left * left];
      if (row.empty()) continue;
      arcs.push_back({arc.score, doors_[unit.closes >= 0 ? kNoHmm : row[0].hmm], ~arc.target, arc.tree_node});
    }
    for (int e = origin.first_end; e < origin.end_end; ++e) {
      const Composition::WordEnd& end = words.ends[e];
      ends.push_back({end.pronunciation, junction(end.state, makeup.boundary), end.score - makeup.outlook});
    }
  }
  nodes[node].first_arc = first_arc, nodes[node].end_arc = int32_t(arcs.size());
  nodes[node].first_end = first_end, nodes[node].end_end = int32_t(ends.size());
}

int SearchSpace::add_target(int node, int index) {
  const Makeup from = makeups_[node];
  const Arc arc = arcs[index];
  const int number = unit_at(arc.tree_node), row = units_.row_after(from.boundary, number);
  if (is_fork(node)) {
    const Units::Choice choice = units_.rows[row][~arc.target];
    return arcs[index].target = add_node(choice.hmm, from.origin, choice.after, arc.score);
  }
  const Units::Unit& unit = units_[number];
  const bool fork = unit.closes >= 0, carries = unit.opens < 0 && from.boundary != kNoBoundary;
  const int origin = ~arc.target, hmm = fork ? kNoHmm : units_.rows[row][0].hmm;
  const auto make = [&] {
    return add_node(hmm, origin, fork || carries ? from.boundary : kNoBoundary, from.outlook);
  };
  if (carries || unit.hears_left)
    return arcs[index].target = copies_.find(origin, carries ? from.boundary : fork ? row : hmm, make);
  if (size_t(origin) >= only_nodes_.size()) only_nodes_.resize(words.nodes.size() * 5 / 4 + 1, -1);
  if (only_nodes_[origin] < 0) only_nodes_[origin] = make();
  return arcs[index].target = only_nodes_[origin];
}

// The word is known by now, so each of its last HMMs can pay for how much less likely the words are that it
// leads to than the likeliest next word. An HMM that leads to no word is left out.
void SearchSpace::add_fork(const Makeup& fork) {
  const Units::Row& row = units_.rows[units_.row_after(fork.boundary, unit_at(fork.tree_node))];
  const auto add = [&](int choice, Score outlook) {
    arcs.push_back({outlook, doors_[row[choice].hmm], ~choice, fork.tree_node});
  };
  if (row.size() == 1) return add(0, 0);
  const Grammar& grammar = words.grammar;
  outlook_.assign(units_.contexts, kNever);
  const auto look_from = [&](int state, Score score) {
    const int first = openings(state);
    for (int c = 0; c < units_.contexts; ++c)
      if (openings_[first + c] != kNever) outlook_[c] = std::max(outlook_[c], score + openings_[first + c]);
  };
  const int state = words.destination(fork.origin);
  look_from(state, 0);
  for (int k = grammar.first_skip(state); k < grammar.first_skip(state + 1); ++k)
    look_from(grammar.skip_targets(k), words.scaled(grammar.skip_log_probs(k)));
  const Score likeliest = *std::max_element(outlook_.begin(), outlook_.end());
  const size_t first_arc = arcs.size();
  for (int choice = 0; choice < int(row.size()); ++choice) {
    Score best = kNever;
    for (const int context : units_.expected(row[choice].after)) best = std::max(best, outlook_[context]);
    if (best != kNever) add(choice, best - likeliest);
  }
  std::sort(arcs.begin() + first_arc, arcs.end(),
            [](const Arc& a, const Arc& b) { return a.score > b.score; });
}

// Where `openings_` holds, for each context, the best score of a word from `state` that opens with it.
int SearchSpace::openings(int state) {
  return known_openings_.find(state, 0, [&] {
    const Composition::Node root = words.expand(words.root(state));
    const Composition::Arc base = words.base(state);
    const int lower = base.target == state ? -1 : openings(base.target);
    const int first = int(openings_.size());
    openings_.resize(first + units_.contexts, kNever);
    Score* best = &openings_[first];
    for (int c = 0; c < units_.contexts && lower >= 0; ++c)
      if (openings_[lower + c] != kNever) best[c] = base.score + openings_[lower + c];
    for (int a = root.first_arc; a < root.end_arc; ++a) {
      const Composition::Arc arc = words.arcs[a];
      const int opens =
          units_[unit_at(arc.tree_node)].opens;  // -1 if a pause comes first: anything may follow
      for (int c = std::max(opens, 0); c < (opens < 0 ? units_.contexts : opens + 1); ++c)
        best[c] = std::max(best[c], arc.score);
    }
    if (state == words.grammar.final) best[0] = std::max(best[0], 0);
    return first;
  });
}
