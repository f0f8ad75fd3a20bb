// What a decoder searches: a tree of pronunciations, composed with a grammar as the search comes to it.
#pragma once

#include "acoustics.h"
#include "token.h"

// Pronunciations that begin with the same HMMs share nodes.
struct LexicalTree {
  struct Node {
    int32_t hmm;
    int32_t first_child, end_child;
    int32_t first, ending, end;  // leaves [first, end) pass through here, and [first, ending) end here
  };

  // Word w has the pronunciations from word_offsets[w], and pronunciation p the HMMs from hmm_offsets[p].
  LexicalTree(In<int32_t> word_offsets, In<int32_t> hmm_offsets, In<int32_t> hmms, In<float> log_probs);

  std::vector<Node> nodes;  // the root is first
  std::vector<int32_t> word_offsets;
  std::vector<int32_t> leaves;          // of each pronunciation: its place when they are sorted by HMMs
  std::vector<int32_t> pronunciations;  // of each leaf
  std::vector<float> log_probs;
};

// A weighted acceptor of words. A word with no arc out of a state is sought in that state's back-off.
struct Grammar {
  Grammar(In<int32_t> arc_offsets, In<int32_t> arc_words, In<float> arc_log_probs, In<int32_t> arc_targets,
          In<int32_t> backoff_states, In<float> backoff_weights, In<int32_t> skip_offsets,
          In<int32_t> skip_targets, In<float> skip_log_probs, int start, int final);

  int states() const { return int(backoff_states.size()); }

  In<int32_t> arc_offsets, arc_words;
  In<float> arc_log_probs;
  In<int32_t> arc_targets;
  In<int32_t> backoff_states;  // a lower state, or -1
  In<float> backoff_weights;
  In<int32_t> skip_offsets, skip_targets;  // every other state that can be reached without a word
  In<float> skip_log_probs;
  int start, final;
};

// A node here is a tree node in one grammar state, and exists only while that state has an arc for some
// word below it. Elsewhere its tokens pay the back-off weight and join the back-off state's node. That is
// exact, and it merges most histories after a phone or two. Each node's look-ahead bounds the grammar's
// score for the words below it, and is paid on the way in.
class SearchSpace {
 public:
  struct Arc {
    int32_t target;
    Score score;
    int32_t hmm = -1;  // the target's
  };
  struct WordEnd {
    int32_t pronunciation, state;
    Score score;
  };
  struct Node {
    int32_t instance = -1;  // the decoder's, while the node is active
    int32_t hmm;
    int32_t first_arc = -1, end_arc = -1;  // best first
    int32_t first_end = 0, end_end = 0;
  };

  SearchSpace(const LexicalTree& tree, const Grammar& grammar, float scale, float penalty);

  // The node before every word in `state`; its look-ahead is 0.
  int root(int state);

  // A root's arcs lead only to nodes of states that can back off. For every other first HMM its tokens take
  // the arcs of its base: the root of the state where backing off ends. A root with no back-off is its own
  // base.
  Arc base(int root) const;
  int tree_node(int node) const { return makeups_[node].tree_node; }

  void expand(int node) {
    if (nodes[node].first_arc < 0) add_children(node);
  }
  size_t bytes() const;
  void clear();

  std::vector<Node> nodes;
  std::vector<Arc> arcs;
  std::vector<WordEnd> ends;

 private:
  struct Successor {
    int32_t leaf, state;
    Score score;
  };
  struct Makeup {  // of a node
    int32_t tree_node;
    int32_t first, end;  // its state's successors below it
    Score look_ahead;
    Arc fallback;  // the same tree node in the nearest back-off state that has it, and the cost of going
                   // there
  };

  void add_children(int node);
  void add_word_ends(int node);
  int add_node(const Makeup& makeup);

  const LexicalTree& tree_;
  const Grammar& grammar_;
  const float scale_, penalty_;
  std::vector<int32_t> roots_;
  std::vector<Makeup> makeups_;
  std::vector<Successor> successors_;  // each state's, by leaf
  std::vector<Arc> fallbacks_;
  std::vector<bool> in_base_;
};
