// Tokens of different histories merge inside words, so the search itself keeps one predecessor for most word
// ends. The others are found again here: each word is tried after every word that ended where it began, with
// the grammar's score for that history, and is aligned afresh if the new context changes its HMMs.
#include "word_lattice.h"

#include <limits>
#include <tuple>

namespace {

constexpr double kUnreached = -std::numeric_limits<double>::infinity();

double nats(Score score) { return double(score) / kPerNat; }

class LatticeBuilder {
 public:
  LatticeBuilder(const WordTrace& trace, SearchSpace& space, SpanScorer& score_span)
      : words_(trace.words), space_(space), score_span_(score_span), to_go_(words_.size(), kUnreached) {}

  void close(int last, bool complete, double beam) {
    int first = last, end = last + 1;
    if (complete) std::tie(first, end) = words_ending(words_[last].end);
    floor_ = words_[last].score + nats(way_out(last, complete)->score) - beam;
    for (int word = first; word < end; ++word)
      if (const auto way = way_out(word, complete)) add({word, int(words_.size()), -1, 0, *way}, 0);
    last_frame_ = words_[last].end;
  }

  // Call this from the last rival to the first.
  void join(const WordTrace::Rival& rival) {
    const WordTrace::Word &word = words_[rival.word], &heard_after = words_[rival.previous];
    const double score = word.score - nats(rival.shortfall), to_go = to_go_[rival.word];
    if (score + to_go < floor_) return;
    const LexicalTree& tree = space_.words.tree;
    const SearchSpace::Junction to = junction(rival.word);
    const auto passage = [&](int from) {
      return space_.words.passage(junction(from).state, rival.pronunciation, to.state);
    };
    const double heard = score - heard_after.score - nats(passage(rival.previous).value().score);
    tree.hmms_between(junction(rival.previous).boundary, rival.pronunciation, to.boundary, hmms_);
    spans_.assign(1, {hmms_, heard});
    const auto [first, end] = words_ending(heard_after.end);
    for (int from = first; from < end; ++from) {
      if (!tree.hmms_between(junction(from).boundary, rival.pronunciation, to.boundary, hmms_)) continue;
      const auto way = passage(from);
      if (!way) continue;
      const double before = words_[from].score + nats(way->score);
      if (before + heard + to_go < floor_) continue;
      const double acoustic = aligned(heard_after.end, word.end);
      // A path that pruning lost stays lost, so that the lattice's best path is the hypothesis.
      if (before + acoustic <= word.score)
        add({from, rival.word, rival.pronunciation, acoustic, *way}, to_go);
    }
  }

  WordLattice lattice() {
    WordLattice result;
    std::vector<int32_t> nodes(words_.size() + 1);
    for (size_t word = 0; word <= words_.size(); ++word) {
      nodes[word] = int32_t(result.frames.size());
      if (word == words_.size())
        result.frames.push_back(last_frame_);
      else if (to_go_[word] > kUnreached)
        result.frames.push_back(words_[word].end);
    }
    const auto place = [](const Arc& arc) { return std::tie(arc.from, arc.to, arc.pronunciation); };
    std::sort(arcs_.begin(), arcs_.end(), [&](const Arc& a, const Arc& b) {
      return place(a) != place(b) ? place(a) < place(b) : a.acoustic > b.acoustic;
    });
    for (size_t k = 0; k < arcs_.size(); ++k) {
      if (k && place(arcs_[k]) == place(arcs_[k - 1])) continue;
      result.starts.push_back(nodes[arcs_[k].from]);
      result.ends.push_back(nodes[arcs_[k].to]);
      result.said.push_back(arcs_[k].pronunciation);
      result.acoustic.push_back(arcs_[k].acoustic);
      result.log_probs.push_back(arcs_[k].way.log_prob);
    }
    return result;
  }

 private:
  struct Arc {
    int32_t from, to, pronunciation;
    double acoustic;
    Composition::Passage way;
  };

  const SearchSpace::Junction& junction(int word) const { return space_.junctions[words_[word].junction]; }

  std::pair<int, int> words_ending(int frame) const {
    const auto before = [&](int t) {
      const auto earlier = [&](const WordTrace::Word& word) { return word.end < t; };
      return int(std::partition_point(words_.begin(), words_.end(), earlier) - words_.begin());
    };
    return {before(frame), before(frame + 1)};
  }

  std::optional<Composition::Passage> way_out(int word, bool complete) {
    if (!complete) return Composition::Passage{0, 0};
    if (!space_.may_stop(words_[word].junction)) return {};
    return space_.words.passage(junction(word).state, -1, space_.words.grammar.final);
  }

  double aligned(int start, int end) {
    for (const auto& [hmms, score] : spans_)
      if (hmms == hmms_) return score;
    return spans_.emplace_back(hmms_, score_span_(hmms_, start, end)).second;
  }

  void add(const Arc& arc, double to_go) {
    to_go += arc.acoustic + nats(arc.way.score);
    if (words_[arc.from].score + to_go < floor_) return;
    to_go_[arc.from] = std::max(to_go_[arc.from], to_go);
    arcs_.push_back(arc);
  }

  const std::vector<WordTrace::Word>& words_;
  SearchSpace& space_;
  SpanScorer& score_span_;
  std::vector<double> to_go_;  // the best score from each word's end to the utterance's
  double floor_ = 0;
  int last_frame_ = 0;
  std::vector<Arc> arcs_;
  std::vector<int32_t> hmms_;
  std::vector<std::pair<std::vector<int32_t>, double>> spans_;  // the scores of one rival's frames
};

}  // namespace

int SpanScorer::emissions(int block, int state) {
  return scored_.find(block, state, [&] {
    if (std::exchange(block_, block) != block) scorer_.move_to(block);
    float scores[kBlock];
    scorer_.score(&state, 1, scores);
    for (const float score : scores) emissions_.push_back(to_score(score));
    return int(emissions_.size()) - kBlock;
  });
}

double SpanScorer::operator()(const std::vector<int32_t>& hmms, int start, int end) {
  size_t states = 0;
  for (const int hmm : hmms) states += topology_.matrix_of(hmm).states;
  tokens_.assign(states, kDeadToken);
  double offset = 0;
  for (int t = start;; ++t) {
    moved_.assign(states, kDeadToken);
    Token passing = t == start ? 0 : kDeadToken;
    Token *old = tokens_.data(), *next = moved_.data();
    for (const int hmm : hmms) {
      const Stepper& s = steppers_[topology_.hmm_matrices[hmm]];
      for (const Stepper::Arc& arc : s.entries) next[arc.to] = std::max(next[arc.to], passing + arc.weight);
      for (const Stepper::Arc& arc : s.arcs)
        next[arc.to] = std::max(next[arc.to], old[arc.from] + arc.weight);
      passing = std::max(passing + s.tee, kDeadToken);
      for (const Stepper::Arc& arc : s.exits) passing = std::max(passing, old[arc.from] + arc.weight);
      old += s.states, next += s.states;
    }
    if (t == end) return passing > kDeadToken / 2 ? offset + to_nats(passing) : kUnreached;
    if (t == start || t % kBlock == 0) {
      places_.clear();
      for (const int hmm : hmms)
        for (int k = 0; k < topology_.matrix_of(hmm).states; ++k)
          places_.push_back(emissions(t / kBlock, topology_.states_of(hmm)[k]));
    }
    Token best = kDeadToken;
    for (size_t k = 0; k < states; ++k)
      best = std::max(best, moved_[k] += weight(emissions_[places_[k] + t % kBlock]));
    if (best <= kDeadToken / 2) return kUnreached;
    for (size_t k = 0; k < states; ++k)
      tokens_[k] = moved_[k] > kDeadToken / 2 ? moved_[k] - best : kDeadToken;
    offset += to_nats(best);
  }
}

WordLattice build_lattice(const WordTrace& trace, int last, bool complete, double beam, SearchSpace& space,
                          SpanScorer score_span) {
  LatticeBuilder builder(trace, space, score_span);
  builder.close(last, complete, beam);
  for (auto rival = trace.rivals.rbegin(); rival != trace.rivals.rend(); ++rival) builder.join(*rival);
  return builder.lattice();
}
