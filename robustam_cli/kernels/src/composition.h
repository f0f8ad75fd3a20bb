// A tree of pronunciations, composed with a grammar as a search comes to it.
#pragma once

#include <optional>

#include "index_table.h"
#include "lexical_tree.h"

// A weighted acceptor of words. A word with no arc out of a state is sought in that state's back-off.
// The arrays may be a mapped file, so each entry is checked only when it is used.
struct Grammar {
  Grammar(In<int32_t> arc_offsets, In<int32_t> arc_words, In<float> arc_log_probs, In<int32_t> arc_targets,
          In<int32_t> backoff_states, In<float> backoff_weights, In<int32_t> skip_offsets,
          In<int32_t> skip_targets, In<float> skip_log_probs, int start, int final);

  int states() const { return int(backoff_states.size()); }
  int first_skip(int state) const { return skip_offsets.size() ? skip_offsets(state) : 0; }
  bool is_dead_end(int state) const;  // No word can follow.

  In<int32_t> arc_offsets, arc_words;
  In<float> arc_log_probs;
  In<int32_t> arc_targets;
  In<int32_t> backoff_states;  // a lower state, or -1
  In<float> backoff_weights;
  In<int32_t> skip_offsets, skip_targets;  // every other state that can be reached without a word, if any
  In<float> skip_log_probs;
  int start, final;
};

// A node here is a tree node in one grammar state, and exists only while that state has an arc for some
// word below it. Elsewhere its tokens pay the back-off weight and join the back-off state's node. That is
// exact, and it merges most histories after a phone or two. Where only one word lies below, they pay for it
// and join all that are bound for the same state. Each node's look-ahead bounds the grammar's score for the
// words below it, and is paid on the way in.
class Composition {
 public:
  struct Arc {
    int32_t target;
    Score score;
    int32_t tree_node = 0;  // the target's
  };
  struct WordEnd {
    int32_t pronunciation, state;
    Score score;
  };
  struct Node {
    int32_t tree_node;
    int32_t first, end;  // its state's successors below it
    Score look_ahead;
    Arc fallback;  // the same tree node in the nearest back-off state that has it, and the cost of going
                   // there
    int32_t first_arc = -1, end_arc = -1;  // best first
    int32_t first_end = 0, end_end = 0;
  };
  struct Passage {
    Score score;     // with the penalty and the pronunciation's
    float log_prob;  // the grammar's own
  };

  Composition(const LexicalTree& tree, const Grammar& grammar, float scale, float penalty)
      : tree(tree), grammar(grammar), scale_(scale), penalty_(penalty) {}

  // The node before every word in `state`; its look-ahead is 0.
  int root(int state);

  // A root's arcs lead only to nodes of states that can back off. For every other first unit its tokens take
  // the arcs of its base: the root of the state where backing off ends. A state with no back-off is its own
  // base. The target here is a state.
  Arc base(int state) const;

  const Node& expand(int node) {
    if (nodes[node].first_arc < 0) add_children(node);
    return nodes[node];
  }
  // Whether the node is a word of one unit after which nothing can be said: the silence that ends a sentence.
  bool is_closing(int node) const;
  int destination(int node) const { return grammar.arc_targets(successors_[nodes[node].first].arc); }
  Score scaled(float log_prob) const { return to_score(scale_ * log_prob); }

  // The best way from one state to another that says this pronunciation, or with -1, nothing.
  std::optional<Passage> passage(int from, int pronunciation, int to);

  size_t bytes() const;

  const LexicalTree& tree;
  const Grammar& grammar;
  std::vector<Node> nodes;
  std::vector<Arc> arcs;
  std::vector<WordEnd> ends;

 private:
  struct Successor {
    int32_t leaf, arc;
    Score score;
  };

  int add_root(int state);
  int add_node(const Node& node);
  int tail(int tree_node, int arc);
  void add_children(int node);
  void add_word_ends(int node);

  const float scale_, penalty_;
  IndexTable known_;                   // roots and tails, by tree node and state
  std::vector<Successor> successors_;  // each state's, by leaf
  std::vector<Arc> fallbacks_;
  std::vector<int32_t> base_children_;  // for each child of the tree's root, its node in the last base used
  int last_base_ = -1;
};
