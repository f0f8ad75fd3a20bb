#include "search_space.h"

#include <limits>
#include <numeric>

namespace {

void require_offsets(const In<int32_t>& offsets, size_t runs, size_t elements) {
  require(offsets.size() == runs + 1 && offsets(0) == 0 && size_t(offsets(runs)) == elements &&
              std::is_sorted(offsets.data(), offsets.data() + runs + 1),
          "offsets do not cover their array");
}

void require_states(const In<int32_t>& targets, int states) {
  for (size_t i = 0; i < targets.size(); ++i)
    require(targets(i) >= 0 && targets(i) < states, "no such state");
}

}  // namespace

LexicalTree::LexicalTree(In<int32_t> word_offsets, In<int32_t> hmm_offsets, In<int32_t> hmms,
                         In<float> log_probs)
    : word_offsets(to_vector(word_offsets)), log_probs(to_vector(log_probs)) {
  const int count = int(log_probs.size());
  require(word_offsets.size() > 0, "offsets do not cover their array");
  require_offsets(word_offsets, word_offsets.size() - 1, count);
  require_offsets(hmm_offsets, count, hmms.size());
  const auto begin = [&](int p) { return hmms.data() + hmm_offsets(p); };
  pronunciations.resize(count), leaves.resize(count);
  std::iota(pronunciations.begin(), pronunciations.end(), 0);
  std::stable_sort(pronunciations.begin(), pronunciations.end(), [&](int a, int b) {
    return std::lexicographical_compare(begin(a), begin(a + 1), begin(b), begin(b + 1));
  });
  for (int leaf = 0; leaf < count; ++leaf) leaves[pronunciations[leaf]] = leaf;

  nodes.push_back({-1, 0, 0, 0, 0, count});
  for (size_t n = 0, depth = 0, level_end = 1; n < nodes.size(); ++n) {
    if (n == level_end) ++depth, level_end = nodes.size();
    const auto hmm_at = [&](int leaf) {
      const int p = pronunciations[leaf];
      return begin(p) + depth < begin(p + 1) ? begin(p)[depth] : -1;
    };
    int leaf = nodes[n].first;
    const int end = nodes[n].end;
    while (leaf < end && hmm_at(leaf) < 0) ++leaf;
    nodes[n].ending = leaf;
    nodes[n].first_child = int32_t(nodes.size());
    while (leaf < end) {
      const int first = leaf, hmm = hmm_at(leaf);
      while (leaf < end && hmm_at(leaf) == hmm) ++leaf;
      nodes.push_back({hmm, 0, 0, first, first, leaf});
    }
    nodes[n].end_child = int32_t(nodes.size());
  }
}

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
  require_offsets(arc_offsets, states(), arc_words.size());
  require_offsets(skip_offsets, states(), skip_targets.size());
  require(arc_log_probs.size() == arc_words.size() && arc_targets.size() == arc_words.size() &&
              skip_log_probs.size() == skip_targets.size() && int(backoff_weights.size()) == states(),
          "the grammar's arrays differ in length");
  require_states(arc_targets, states());
  require_states(skip_targets, states());
  require(start >= 0 && start < states(), "no such state");
  for (int state = 0; state < states(); ++state)
    require(backoff_states(state) < state, "back-off must descend");
}

SearchSpace::SearchSpace(const LexicalTree& tree, const Grammar& grammar, float scale, float penalty)
    : tree_(tree), grammar_(grammar), scale_(scale), penalty_(penalty) {
  clear();
}

void SearchSpace::clear() {
  roots_.assign(grammar_.states(), -1);
  nodes.clear(), arcs.clear(), ends.clear(), makeups_.clear(), successors_.clear();
}

size_t SearchSpace::bytes() const {
  return nodes.size() * (sizeof(Node) + sizeof(Makeup)) + arcs.size() * sizeof(Arc) +
         ends.size() * sizeof(WordEnd) + successors_.size() * sizeof(Successor);
}

int SearchSpace::add_node(const Makeup& makeup) {
  makeups_.push_back(makeup);
  nodes.push_back({-1, tree_.nodes[makeup.tree_node].hmm});
  return int(nodes.size()) - 1;
}

int SearchSpace::root(int state) {
  if (roots_[state] >= 0) return roots_[state];
  Arc fallback{-1, 0};
  if (const int lower = grammar_.backoff_states(state); lower >= 0)
    fallback = {root(lower), to_score(scale_ * grammar_.backoff_weights(state))};
  const int32_t first = int32_t(successors_.size());
  for (int a = grammar_.arc_offsets(state); a < grammar_.arc_offsets(state + 1); ++a) {
    const size_t word = grammar_.arc_words(a);
    require(word < tree_.word_offsets.size() - 1, "no such word");
    for (int p = tree_.word_offsets[word]; p < tree_.word_offsets[word + 1]; ++p) {
      const float nats = scale_ * grammar_.arc_log_probs(a) + penalty_ + tree_.log_probs[p];
      successors_.push_back({tree_.leaves[p], grammar_.arc_targets(a), to_score(nats)});
    }
  }
  std::stable_sort(successors_.begin() + first, successors_.end(),
                   [](const Successor& a, const Successor& b) { return a.leaf < b.leaf; });
  return roots_[state] = add_node({0, first, int32_t(successors_.size()), 0, fallback});
}

SearchSpace::Arc SearchSpace::base(int root) const {
  Arc result{root, 0};
  for (Arc lower; (lower = makeups_[result.target].fallback).target >= 0;)
    result = {lower.target, result.score + lower.score};
  return result;
}

void SearchSpace::add_children(int node) {
  const Makeup parent = makeups_[node];
  const LexicalTree::Node& branch = tree_.nodes[parent.tree_node];
  if (parent.fallback.target >= 0) expand(parent.fallback.target);

  const int children = branch.end_child - branch.first_child;
  fallbacks_.assign(children, {-1, 0});
  in_base_.assign(children, false);
  const auto inherit = [&](Arc lower, bool from_base) {
    for (int a = nodes[lower.target].first_arc; a < nodes[lower.target].end_arc; ++a) {
      const Makeup& child = makeups_[arcs[a].target];
      const Score whole = lower.score + makeups_[lower.target].look_ahead + arcs[a].score;
      fallbacks_[child.tree_node - branch.first_child] = {arcs[a].target, whole - child.look_ahead};
      in_base_[child.tree_node - branch.first_child] = from_base;
    }
  };
  if (parent.fallback.target >= 0) {
    const Arc lowest = parent.tree_node == 0 ? base(node) : Arc{-1, 0};
    if (lowest.target >= 0) inherit(lowest, true);
    if (lowest.target != parent.fallback.target) inherit(parent.fallback, false);
  }

  const int32_t first_arc = int32_t(arcs.size());
  int32_t next = parent.first;
  while (next < parent.end && successors_[next].leaf < branch.ending) ++next;
  for (int child = branch.first_child; child < branch.end_child; ++child) {
    const Arc fallback = fallbacks_[child - branch.first_child];
    const int32_t first = next, hmm = tree_.nodes[child].hmm;
    Score best = fallback.target < 0 ? std::numeric_limits<Score>::min()
                                     : fallback.score + makeups_[fallback.target].look_ahead;
    for (; next < parent.end && successors_[next].leaf < tree_.nodes[child].end; ++next)
      best = std::max(best, successors_[next].score);
    if (next > first)
      arcs.push_back({add_node({child, first, next, best, fallback}), best - parent.look_ahead, hmm});
    else if (fallback.target >= 0 && !in_base_[child - branch.first_child])
      arcs.push_back({fallback.target, best - parent.look_ahead, hmm});
  }
  std::stable_sort(arcs.begin() + first_arc, arcs.end(),
                   [](const Arc& a, const Arc& b) { return a.score > b.score; });
  nodes[node].first_arc = first_arc;
  nodes[node].end_arc = int32_t(arcs.size());
  add_word_ends(node);
}

void SearchSpace::add_word_ends(int node) {
  const Makeup& makeup = makeups_[node];
  const int32_t first = int32_t(ends.size());
  for (int s = makeup.first; s < makeup.end && successors_[s].leaf < tree_.nodes[makeup.tree_node].ending;
       ++s)
    ends.push_back({tree_.pronunciations[successors_[s].leaf], successors_[s].state,
                    successors_[s].score - makeup.look_ahead});
  const int32_t own_end = int32_t(ends.size());
  if (makeup.fallback.target >= 0) {
    const Node& lower = nodes[makeup.fallback.target];
    const Score shift =
        makeup.fallback.score + makeups_[makeup.fallback.target].look_ahead - makeup.look_ahead;
    for (int e = lower.first_end; e < lower.end_end; ++e) {
      const WordEnd end = ends[e];
      const auto same = [&](const WordEnd& own) { return own.pronunciation == end.pronunciation; };
      if (std::none_of(ends.begin() + first, ends.begin() + own_end, same))
        ends.push_back({end.pronunciation, end.state, end.score + shift});
    }
  }
  nodes[node].first_end = first;
  nodes[node].end_end = int32_t(ends.size());
}
