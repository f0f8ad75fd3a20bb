// The dictionary as a decoder sees it: a tree of units, each a phone whose HMM may depend on other words.
#pragma once

#include "bindings.h"
#include "token.h"

void require_offsets(const In<int32_t>& offsets, size_t runs, size_t elements);

// What lies between two words: the context that the first gives, and the set of contexts that its last HMM
// expects of the second. Context 0 is the edge of the utterance.
using Boundary = int32_t;
constexpr Boundary kNoBoundary = 0;  // inside a word, and everywhere if contexts stop at words

class Units {
 public:
  struct Unit {
    int32_t opens, closes;  // the contexts that it gives the words before and after, or -1
    int32_t first_row;
    bool hears_left;  // then it has a row for each left context
  };
  struct Choice {
    int32_t hmm;
    Boundary after;
  };
  using Row = std::vector<Choice>;  // empty if the model has no HMM for that place

  // Each row of `shapes` is (opens, closes, lefts, rights), and takes the next [lefts, rights] of `hmms`.
  // A side has one entry, or one for each context. -1 is an HMM that the model lacks.
  Units(In<int32_t, 2> shapes, In<int32_t> hmms, int contexts);

  int size() const { return int(units_.size()); }
  const Unit& operator[](int unit) const { return units_[unit]; }
  int left_of(Boundary boundary) const { return boundary == kNoBoundary ? 0 : (boundary - 1) % contexts; }
  const char* set_of(Boundary boundary) const {
    return sets_.data() + (boundary == kNoBoundary ? 0 : boundary - 1 - left_of(boundary));
  }
  int row_after(Boundary before, int unit) const {
    return units_[unit].first_row + units_[unit].hears_left * left_of(before);
  }
  bool expects(Boundary boundary, int context) const {
    return boundary == kNoBoundary || set_of(boundary)[context];
  }
  const std::vector<int32_t>& expected(Boundary boundary) const {
    return members_[(boundary - 1) / contexts];
  }
  Boundary start() const { return contexts ? 1 : kNoBoundary; }

  const int contexts;
  int highest_hmm = 0;
  std::vector<Row> rows;

 private:
  std::vector<Unit> units_;
  std::vector<char> sets_;                     // [sets, contexts]; the first holds every context
  std::vector<std::vector<int32_t>> members_;  // of each
};

// Pronunciations that begin with the same units share nodes, but no two words share a unit that closes them.
struct LexicalTree {
  struct Node {
    int32_t unit;
    int32_t first_child, end_child;
    int32_t first, ending, end;  // leaves [first, end) pass through here, and [first, ending) end here
    bool one_word;               // whether they are all of the same word
  };

  // Word w has the pronunciations from word_offsets[w], and pronunciation p the units from unit_offsets[p].
  LexicalTree(const Units& units, In<int32_t> word_offsets, In<int32_t> unit_offsets, In<int32_t> spelling,
              In<float> log_probs);

  Score score_of(int leaf) const { return to_score(log_probs(pronunciations[leaf])); }

  // The HMMs of a pronunciation between two boundaries. False if it cannot stand there.
  bool hmms_between(Boundary before, int pronunciation, Boundary after, std::vector<int32_t>& hmms) const;

  const Units& units;
  In<int32_t> word_offsets, unit_offsets, spelling;
  In<float> log_probs;
  std::vector<Node> nodes;              // the root is first, and its children follow it
  std::vector<int32_t> leaves;          // of each pronunciation: its place when they are sorted by units
  std::vector<int32_t> pronunciations;  // of each leaf
};
