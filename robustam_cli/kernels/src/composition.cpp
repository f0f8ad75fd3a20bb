#include "composition.h"

#include <limits>

Grammar::Grammar(In<int32_t> arc_offsets, In<int32_t> arc_words, In<float> arc_log_probs,
                 In<int32_t> arc_targets, In<int32_t> backoff_states, In<float> backoff_weights,
                 In<int32_t> skip_offsets, In<int32_t> skip_targets, In<float> skip_log_probs, int start,
                 int final)
    : arc_offsets(arc_offsets),
      arc_words(arc_words),
      arc_log_probs(arc_log_probs),
      arc_targets(arc_targets),
      backoff_states(backoff_states),
      backoff_weights(backoff_weights),
      skip_offsets(skip_offsets),
      skip_targets(skip_targets),
      skip_log_probs(skip_log_probs),
      start(start),
      final(final) {
  if (skip_offsets.size()) require_offsets(skip_offsets, states(), skip_targets.size());
  require(arc_offsets.size() == size_t(states()) + 1 && arc_log_probs.size() == arc_words.size() &&
              arc_targets.size() == arc_words.size() && skip_log_probs.size() == skip_targets.size() &&
              int(backoff_weights.size()) == states(),
          "the grammar's arrays differ in length");
}

bool Grammar::is_dead_end(int state) const {
  const auto mute = [&](int s) {
    require(s >= 0 && s < states(), "no such state");
    return arc_offsets(s) == arc_offsets(s + 1) && backoff_states(s) < 0;
  };
  if (!mute(state)) return false;
  for (int k = first_skip(state); k < first_skip(state + 1); ++k)
    if (!mute(skip_targets(k))) return false;
  return true;
}

bool Composition::is_closing(int node) const {
  const int place = nodes[node].tree_node;
  if (place == 0 || place >= tree.nodes[0].end_child) return false;
  for (; node >= 0; node = nodes[node].fallback.target)
    for (int s = nodes[node].first; s < nodes[node].end; ++s)
      if (successors_[s].leaf >= tree.nodes[place].ending ||
          !grammar.is_dead_end(grammar.arc_targets(successors_[s].arc)))
        return false;
  return true;
}

size_t Composition::bytes() const {
  return nodes.size() * sizeof(Node) + arcs.size() * sizeof(Arc) + ends.size() * sizeof(WordEnd) +
         successors_.size() * sizeof(Successor) + known_.bytes();
}

int Composition::add_node(const Node& node) {
  nodes.push_back(node);
  return int(nodes.size()) - 1;
}

int Composition::root(int state) {
  return known_.find(0, state, [&] { return add_root(state); });
}

int Composition::add_root(int state) {
  require(state >= 0 && state < grammar.states(), "no such state");
  require(grammar.backoff_states(state) < state, "back-off must descend");
  const int first_arc = grammar.arc_offsets(state), end_arc = grammar.arc_offsets(state + 1);
  require(first_arc >= 0 && size_t(end_arc) <= grammar.arc_words.size(), "offsets do not cover their array");
  Arc fallback{-1, 0};
  if (const int lower = grammar.backoff_states(state); lower >= 0)
    fallback = {root(lower), scaled(grammar.backoff_weights(state))};
  const int32_t first = int32_t(successors_.size());
  for (int a = first_arc; a < end_arc; ++a) {
    const size_t word = grammar.arc_words(a);
    require(word < tree.word_offsets.size() - 1, "no such word");
    const Score score = to_score(scale_ * grammar.arc_log_probs(a) + penalty_);
    for (int p = tree.word_offsets(word); p < tree.word_offsets(word + 1); ++p)
      successors_.push_back({tree.leaves[p], a, score + to_score(tree.log_probs(p))});
  }
  std::sort(successors_.begin() + first, successors_.end(), [](const Successor& a, const Successor& b) {
    return (int64_t(a.leaf) << 32 | a.arc) < (int64_t(b.leaf) << 32 | b.arc);
  });
  return add_node({0, first, int32_t(successors_.size()), 0, fallback});
}

// The rest of a word whose arc has been paid for.
int Composition::tail(int tree_node, int arc) {
  return known_.find(tree_node, grammar.arc_targets(arc), [&] {
    const int32_t first = int32_t(successors_.size());
    Score best = std::numeric_limits<Score>::min();
    for (int leaf = tree.nodes[tree_node].first; leaf < tree.nodes[tree_node].end; ++leaf) {
      successors_.push_back({leaf, arc, tree.score_of(leaf)});
      best = std::max(best, successors_.back().score);
    }
    return add_node({tree_node, first, int32_t(successors_.size()), best, {-1, 0}});
  });
}

Composition::Arc Composition::base(int state) const {
  Arc result{state, 0};
  for (int lower; (lower = grammar.backoff_states(result.target)) >= 0;)
    result = {lower, result.score + scaled(grammar.backoff_weights(result.target))};
  return result;
}

void Composition::add_children(int node) {
  const Node parent = nodes[node];
  const LexicalTree::Node& branch = tree.nodes[parent.tree_node];

  // What the back-off offers each child. At a root, the base's offers are wanted only beside a successor.
  Arc lowest = parent.fallback;
  if (lowest.target >= 0) expand(lowest.target);
  fallbacks_.assign(branch.end_child - branch.first_child, {-1, 0});
  const auto offer = [&](Arc lower, Arc arc) {
    return Arc{arc.target, lower.score + nodes[lower.target].look_ahead + arc.score};
  };
  const bool has_base = parent.tree_node == 0 && lowest.target >= 0;
  if (has_base) {
    for (Arc lower; (lower = nodes[lowest.target].fallback).target >= 0;)
      lowest = {lower.target, lowest.score + lower.score};
    if (std::exchange(last_base_, lowest.target) != lowest.target) {
      base_children_.assign(fallbacks_.size(), -1);
      for (int a = nodes[last_base_].first_arc; a < nodes[last_base_].end_arc; ++a)
        base_children_[arcs[a].tree_node - branch.first_child] = a;
    }
  }
  if (const Arc lower = parent.fallback; lower.target >= 0 && !(has_base && lower.target == lowest.target))
    for (int a = nodes[lower.target].first_arc; a < nodes[lower.target].end_arc; ++a)
      fallbacks_[arcs[a].tree_node - branch.first_child] = offer(lower, arcs[a]);

  const int32_t first_arc = int32_t(arcs.size());
  int child = branch.first_child;
  const auto add_arc = [&](int target, Score whole) {
    arcs.push_back({target, whole - parent.look_ahead, child});
  };
  int32_t next = parent.first;
  while (next < parent.end && successors_[next].leaf < branch.ending) ++next;
  for (int k = 0; child < branch.end_child; ++child, ++k) {
    const LexicalTree::Node& twig = tree.nodes[child];
    const int32_t first = next;
    Score best = std::numeric_limits<Score>::min();
    for (; next < parent.end && successors_[next].leaf < twig.end; ++next)
      best = std::max(best, successors_[next].score);
    Arc fallback = fallbacks_[k];
    if (next == first) {
      if (fallback.target >= 0) add_arc(fallback.target, fallback.score);
    } else if (twig.one_word && !branch.one_word) {
      for (int s = first; s < next && successors_[s].leaf == twig.first; ++s) {
        const int target = tail(child, successors_[s].arc);
        add_arc(target, successors_[s].score - tree.score_of(twig.first) + nodes[target].look_ahead);
      }
    } else {
      if (fallback.target < 0 && has_base && base_children_[k] >= 0)
        fallback = offer(lowest, arcs[base_children_[k]]);
      if (fallback.target >= 0) {
        best = std::max(best, fallback.score);
        fallback.score -= nodes[fallback.target].look_ahead;
      }
      add_arc(add_node({child, first, next, best, fallback}), best);
    }
  }
  std::sort(arcs.begin() + first_arc, arcs.end(),
            [](const Arc& a, const Arc& b) { return a.score > b.score; });
  nodes[node].first_arc = first_arc;
  nodes[node].end_arc = int32_t(arcs.size());
  add_word_ends(node);
}

void Composition::add_word_ends(int index) {
  Node& node = nodes[index];
  node.first_end = int32_t(ends.size());
  for (int s = node.first; s < node.end && successors_[s].leaf < tree.nodes[node.tree_node].ending; ++s)
    ends.push_back({tree.pronunciations[successors_[s].leaf], grammar.arc_targets(successors_[s].arc),
                    successors_[s].score - node.look_ahead});
  const int32_t own_end = int32_t(ends.size());
  if (node.fallback.target >= 0) {
    const Node& lower = nodes[node.fallback.target];
    const Score shift = node.fallback.score + lower.look_ahead - node.look_ahead;
    for (int e = lower.first_end; e < lower.end_end; ++e) {
      const WordEnd end = ends[e];
      const auto same = [&](const WordEnd& own) { return own.pronunciation == end.pronunciation; };
      if (std::none_of(ends.begin() + node.first_end, ends.begin() + own_end, same))
        ends.push_back({end.pronunciation, end.state, end.score + shift});
    }
  }
  node.end_end = int32_t(ends.size());
}

std::optional<Composition::Passage> Composition::passage(int from, int pronunciation, int to) {
  std::optional<Passage> best;
  const auto consider = [&](int target, Passage way) {
    if (target == to && (!best || way.score > best->score)) best = way;
  };
  const auto speak_from = [&](int state, Passage way) {
    if (pronunciation < 0) return consider(state, way);
    const int leaf = tree.leaves[pronunciation];
    for (; state >= 0; state = grammar.backoff_states(state)) {
      const int index = root(state);
      const auto end = successors_.begin() + nodes[index].end;
      auto s = std::partition_point(successors_.begin() + nodes[index].first, end,
                                    [&](const Successor& other) { return other.leaf < leaf; });
      const bool found = s != end && s->leaf == leaf;
      for (; s != end && s->leaf == leaf; ++s)
        consider(grammar.arc_targets(s->arc),
                 {way.score + s->score, way.log_prob + grammar.arc_log_probs(s->arc)});
      if (found) return;
      way = {way.score + nodes[index].fallback.score, way.log_prob + grammar.backoff_weights(state)};
    }
  };
  speak_from(from, {0, 0});
  for (int k = grammar.first_skip(from); k < grammar.first_skip(from + 1); ++k)
    speak_from(grammar.skip_targets(k), {scaled(grammar.skip_log_probs(k)), grammar.skip_log_probs(k)});
  return best;
}
