#include "emissions.h"

#include <numeric>
#include <tuple>

#include "fixed_scores.h"

namespace {

constexpr float kWorstGuess = -1e4f;
constexpr Score kOpen = 1 << 30;

std::vector<int32_t> used_hmms(const Topology& topology, const Units& units) {
  std::vector<char> used(topology.hmms());
  for (const Units::Row& row : units.rows)
    for (const Units::Choice choice : row) used.at(choice.hmm) = true;
  std::vector<int32_t> hmms;
  for (int hmm = 0; hmm < topology.hmms(); ++hmm)
    if (used[hmm]) hmms.push_back(hmm);
  return hmms;
}

template <typename Arc>
void keep_best(std::vector<Arc>& arcs) {
  const auto key = [](const Arc& arc) { return std::make_tuple(arc.to, arc.from, -arc.log_prob); };
  std::sort(arcs.begin(), arcs.end(), [&](const Arc& a, const Arc& b) { return key(a) < key(b); });
  const auto same = [](const Arc& a, const Arc& b) { return a.from == b.from && a.to == b.to; };
  arcs.erase(std::unique(arcs.begin(), arcs.end(), same), arcs.end());
}

}  // namespace

Emissions::Emissions(const Topology& topology, const Units& units, float phone_cost) {
  const std::vector<int32_t> hmms = used_hmms(topology, units), classes = find_classes(topology, hmms);
  columns_.assign(classes.size(), kOpenColumn);
  states_.push_back(0), classes_.push_back(class_count_);
  for (size_t state = 0; state < classes.size(); ++state) {
    if (classes[state] < 0) continue;
    columns_[state] = int32_t(states_.size());
    states_.push_back(int32_t(state)), classes_.push_back(classes[state]);
  }
  exits_.assign(class_count_, kWorstGuess);
  std::vector<char> seen(topology.matrices.size());
  for (const int hmm : hmms) {
    if (std::exchange(seen[topology.hmm_matrices[hmm]], true)) continue;
    const auto class_at = [&](int position) { return classes[topology.states_of(hmm)[position - 1]]; };
    const TransitionMatrix& matrix = topology.matrix_of(hmm);
    for (const Transition& arc : matrix.arcs) {
      if (arc.to <= matrix.states && arc.from == 0)
        entries_.push_back({-1, class_at(arc.to), arc.log_prob - phone_cost});
      else if (arc.to <= matrix.states)
        arcs_.push_back({class_at(arc.from), class_at(arc.to), arc.log_prob});
      else if (arc.from > 0)
        exits_[class_at(arc.from)] = std::max(exits_[class_at(arc.from)], arc.log_prob);
    }
  }
  keep_best(entries_), keep_best(arcs_);

  stride_ = (states_.size() + kBlock - 1) / kBlock * kBlock;
  classes_.resize(stride_, class_count_);
  for (Block* block : {&this_, &next_}) block->of_states.assign(stride_ * kBlock, 0);
  guesses_.assign((class_count_ + 1) * kBlock, 0);
  scores_.resize(kBlock * stride_), outlooks_.resize(kBlock * stride_);
}

// States are of one class if they stand at the same place in HMMs with the same matrix, as a phone's
// allophones do. A state of no HMM here gets -1.
std::vector<int32_t> Emissions::find_classes(const Topology& topology, const std::vector<int32_t>& hmms) {
  std::vector<int32_t> parents(topology.states(), -1), first_hmms(topology.matrices.size(), -1);
  const auto root = [&](int state) {
    if (parents[state] < 0) parents[state] = state;
    while (parents[state] != state) state = parents[state] = parents[parents[state]];
    return state;
  };
  for (const int hmm : hmms) {
    int32_t& first = first_hmms[topology.hmm_matrices[hmm]];
    if (first < 0) first = hmm;
    for (int k = 0; k < topology.matrix_of(hmm).states; ++k) {
      const int own = root(topology.states_of(hmm)[k]), other = root(topology.states_of(first)[k]);
      parents[std::max(own, other)] = std::min(own, other);
    }
  }
  std::vector<int32_t> classes(parents.size(), -1);
  for (int state = 0; state < int(parents.size()); ++state)
    if (parents[state] >= 0) classes[state] = root(state) == state ? class_count_++ : classes[root(state)];
  return classes;
}

void Emissions::move_to(BlockScorer& scorer, int t) {
  lane_ = t % kBlock;
  if (lane_) return;
  if (t == 0) score(scorer, 0, next_);
  std::swap(this_, next_);
  if (t + kBlock < scorer.frames) score(scorer, t / kBlock + 1, next_);
  guess(scorer.frames - t);
  DISPATCH(fix_scores)(this_.of_states.data(), guesses_.data(), classes_.data(), stride_, scores_.data(),
                       outlooks_.data());
  for (int lane = 0; lane < kBlock; ++lane) outlooks_[lane * stride_ + kOpenColumn] = kOpen;
}

void Emissions::score(BlockScorer& scorer, int block, Block& scores) {
  const int count = int(states_.size()) - 1;
  scorer.move_to(block);
  scorer.score(states_.data() + 1, count, scores.of_states.data() + kBlock);
  scores.of_classes.assign(class_count_ * kBlock, -kLargestWeight);
  DISPATCH(raise_rows)(scores.of_states.data() + kBlock, classes_.data() + 1, count,
                       scores.of_classes.data());
}

// A backward Viterbi pass over this block and the next.
void Emissions::guess(int frames_left) {
  ahead_.assign(class_count_, 0), here_.resize(class_count_);
  for (int t = std::min(frames_left, 2 * kBlock) - 1;; --t) {
    for (int c = 0; c < class_count_ && t < kBlock; ++c)
      guesses_[c * kBlock + t] = std::min(ahead_[c], -kWorstGuess);
    if (t == 0) return;
    const float* scores = (t < kBlock ? this_ : next_).of_classes.data() + t % kBlock;
    for (int c = 0; c < class_count_; ++c) here_[c] = ahead_[c] + scores[c * kBlock];
    float between = -2 * kLargestWeight;
    for (const Arc& arc : entries_) between = std::max(between, arc.log_prob + here_[arc.to]);
    ahead_ = exits_;
    for (const Arc& arc : arcs_)
      ahead_[arc.from] = std::max(ahead_[arc.from], arc.log_prob + here_[arc.to] - between);
  }
}
