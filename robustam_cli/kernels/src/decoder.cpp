// Time-synchronous Viterbi beam search. A Decoder serves one thread.
//
// The beams are measured from the best path that can still say a word. In a long pause the sentence's closing
// silence fits best of all, and a beam from there would lose everything that is said afterwards.
#include <nanobind/stl/tuple.h>

#include <limits>
#include <utility>

#include "emissions.h"
#include "word_lattice.h"

namespace {

constexpr float kCostOfPhone = 1.5f;                 // what a grammar usually takes, before its scale
constexpr int kAhead = 6;                            // how far ahead in a list memory is fetched
constexpr size_t kLargestSpace = size_t(256) << 20;  // bytes kept from one utterance to the next

struct Hypothesis {
  bool complete = false;  // whether it ends in the grammar's final state
  std::vector<int32_t> pronunciations, ends;
  std::vector<double> scores;  // from the start of the utterance to the end of each word
  double mean_active = 0;
  WordLattice lattice;
};

Token width(double beam) { return beam > 0 ? weight(int64_t(std::min(beam, 1e5) * kPerNat)) : -kDeadToken; }

// How many HMMs may be active for each width of the beam. An adaptive cap falls as the beam widens: a frame
// at which many paths are close gets the whole of it, and one with a clear leader spends little on the
// stragglers.
struct Cap {
  static constexpr int kBins = 512;
  // It is whole over this share of the beam, and falls from there to a twentieth.
  static constexpr double kKnee = 0.5, kFall = 6;

  Cap(double beam, int most, bool adaptive) {
    while ((std::min(width(beam), width(1000)) >> shift) >= kBins) ++shift;
    for (int bin = 0; bin < kBins; ++bin) {
      const double beyond = adaptive && beam > 0 ? to_nats(Token(bin) << shift) / beam - kKnee : 0;
      allowed[bin] = most > 0 ? int(most * std::exp(-kFall * std::clamp(beyond, 0.0, 1.0 - kKnee)))
                              : std::numeric_limits<int>::max();
    }
  }
  int least() const { return allowed[kBins - 1]; }

  int shift = kHistoryBits;  // from a difference of tokens to its bin
  int allowed[kBins];
};

class Decoder {
 public:
  Decoder(const Topology& topology, const LexicalTree& tree, const Grammar& grammar, float scale,
          float penalty)
      : topology_(topology),
        tree_(tree),
        grammar_(grammar),
        scale_(scale),
        penalty_(penalty),
        emissions_(topology, tree.units, kCostOfPhone * std::clamp(scale, 0.0f, 20.0f)) {
    require(tree.units.highest_hmm < topology.hmms(), "no such HMM");
    for (const TransitionMatrix& matrix : topology.matrices) {
      steppers_.emplace_back(matrix);
      stride_ = std::max(stride_, matrix.states);
    }
    doors_.push_back(Emissions::kOpenColumn);
    for (int hmm = 0; hmm < topology.hmms(); ++hmm) {
      const Stepper& s = steppers_[topology.hmm_matrices[hmm]];
      const auto column = [&](int k) {
        return emissions_.column_of(topology.states_of(hmm)[std::min(k, s.states - 1)]);
      };
      const bool plain =
          s.entries.size() == 1 && s.entries[0].to == 0 && s.entries[0].weight == 0 && s.tee == kDeadToken;
      doors_.push_back(plain ? column(0) : Emissions::kOpenColumn);
      blanks_.push_back({&s, -1, hmm, {column(0), column(1), column(2)}, false, kDeadToken});
    }
    scratch_.resize(stride_);
    stamps_.resize(tree.nodes[0].end_child);
  }

  // A beam or a cap of 0 prunes nothing. A lattice beam of 0 asks for no lattice.
  Hypothesis decode(const Mixtures& mixtures, const In<float, 2>& frames, double beam, double word_beam,
                    int max_active, bool adaptive, double lattice_beam) {
    const Cap cap(beam, max_active, adaptive);
    topology_.check(mixtures);
    require(frames.shape(0) > 0, "there are no frames");
    lattice_beam_ = lattice_beam;
    BlockScorer scorer(mixtures, frames);
    start(scorer);
    Hypothesis result;
    for (int t = 0; t < scorer.frames; ++t) {
      start_frame(t);
      step();
      // The last frame is not pruned, so that every way to end is seen.
      floor_ = t + 1 < scorer.frames ? pruning_floor(width(beam), cap) : without_history(kDeadToken / 2);
      take_exits();
      start_words(t, width(word_beam));
      if (best_ <= kDeadToken / 2) break;
      result.mean_active += double(active_) / scorer.frames;
      prune();
    }
    finish(scorer.frames, result);
    interrupted_ = false;
    return result;
  }

 private:
  struct Instance {  // of an HMM at a node
    const Stepper* stepper;
    int32_t node, hmm;
    int32_t columns[3];  // of a chain's states
    bool closing;
    Token best;  // with the guess at what is to come
  };
  struct Arrival {  // at a junction
    Token token;
    int32_t junction, pronunciation;
  };
  struct BackedOff {
    Token token;
    int32_t root, base;
    int64_t rank;  // of the base. Unlike its number, this does not depend on the utterances before.
  };
  struct Entry {
    Token token;
    int32_t from, arc;
  };
  struct Exit {
    Token token;
    int32_t node;
  };

  void start(BlockScorer& scorer) {
    if (std::exchange(interrupted_, true) || space_->bytes() > kLargestSpace) {
      space_.emplace(tree_, grammar_, scale_, penalty_, doors_.data() - SearchSpace::kNoHmm);
      active_ = 0;
      arrivals_.clear();
    }
    while (active_) remove(active_ - 1);
    take_arrivals();
    scorer_ = &scorer;
    entering_ = 0;
    trace_.words.assign(1, {-1, -1, 0, space_->start(), 0});
    trace_.rivals.clear();
    offset_ = 0, best_ = 0, floor_ = kDeadToken / 2;
    exits_.clear();
    arrive(space_->start(), -1, 0);
  }

  // Scores are kept relative to the last frame's best, which is taken off each emission.
  void start_frame(int t) {
    emissions_.move_to(*scorer_, t);
    frame_ = emissions_.scores(), outlooks_ = emissions_.outlooks();
    shift_ = without_history(best_);
    last_floor_ = floor_;
    last_offset_ = std::exchange(offset_, offset_ + to_nats(shift_));
  }

  // Moves the tokens inside each active HMM on by one frame.
  void step() {
    const Score *frame = frame_, *outlooks = outlooks_;
    const Token shift = shift_;
    Token best = kDeadToken, lead = kDeadToken, top;
    const auto emit = [&](Token token, int column) {
      token = std::max(token - shift, kDeadToken);
      top = std::max(top, token + weight(outlooks[column]));
      return token + weight(frame[column]);
    };
    Token* x = tokens_.data();
    const int stride = stride_;
    for (Instance *instance = instances_.data(), *end = instance + active_; instance != end;
         ++instance, x += stride) {
      const Stepper& s = *instance->stepper;
      top = kDeadToken;
      if (s.chain) {
        const Token first = emit(x[0] + s.stay[0], instance->columns[0]);
        const Token second = emit(std::max(x[1] + s.stay[1], x[0] + s.arrive[1]), instance->columns[1]);
        const Token third = emit(std::max(x[2] + s.stay[2], x[1] + s.arrive[2]), instance->columns[2]);
        x[0] = first, x[1] = second, x[2] = third;
      } else {
        std::fill_n(scratch_.begin(), s.states, 2 * kDeadToken);
        for (const Stepper::Arc& arc : s.arcs)
          scratch_[arc.to] = std::max(scratch_[arc.to], x[arc.from] + arc.weight);
        const int32_t* states = topology_.states_of(instance->hmm);
        for (int k = 0; k < s.states; ++k) x[k] = emit(scratch_[k], emissions_.column_of(states[k]));
      }
      instance->best = top;
      best = std::max(best, top);
      if (!instance->closing) lead = std::max(lead, top);
    }
    best_ = best, lead_ = lead > kDeadToken / 2 ? lead : best;
  }

  // The beam's floor, raised if need be so that no more of the HMMs now active stay above it than the cap
  // allows.
  Token pruning_floor(Token beam, const Cap& cap) const {
    const Token floor = without_history(std::max(lead_ - beam, kDeadToken / 2));
    if (active_ <= cap.least()) return floor;
    int counts[Cap::kBins + 1] = {};
    const Token top = lead_ | (kHistories - 1);
    for (int i = 0; i < active_; ++i)
      ++counts[std::clamp<Token>((top - instances_[i].best) >> cap.shift, 0, Cap::kBins)];
    for (int bin = 0, kept = 0; bin < Cap::kBins; ++bin)
      if ((kept += counts[bin]) >= cap.allowed[bin])
        return std::max(floor, top + 1 - (Token(bin + 1) << cap.shift));
    return floor;
  }

  // Drops the HMMs below the floor, and notes the tokens that leave the others. No branch depends on a score.
  void prune() {
    exits_.resize(active_);
    doomed_.resize(active_);
    int leaving = 0, doomed = 0;
    const Token floor = floor_;
    for (int i = active_ - 1; i >= 0; --i) {
      const Stepper& s = *instances_[i].stepper;
      const Token* x = &tokens_[size_t(i) * stride_];
      Token exit = kDeadToken;
      if (s.chain)
        exit = std::max({x[0] + s.depart[0], x[1] + s.depart[1], x[2] + s.depart[2]});
      else
        for (const Stepper::Arc& arc : s.exits) exit = std::max(exit, x[arc.from] + arc.weight);
      exits_[leaving] = {exit, instances_[i].node};
      leaving += exit >= floor;
      doomed_[doomed] = i;
      doomed += instances_[i].best < floor;
    }
    exits_.resize(leaving);
    for (int k = 0; k < doomed; ++k) remove(doomed_[k]);
  }

  void remove(int i) {
    space_->nodes[instances_[i].node].instance = -1;
    if (i == --active_) return;
    instances_[i] = instances_[active_];
    for (int k = 0; k < stride_; ++k)
      tokens_[size_t(i) * stride_ + k] = tokens_[size_t(active_) * stride_ + k];
    space_->nodes[instances_[i].node].instance = i;
  }

  void take_exits() {
    const int count = int(exits_.size());
    for (int k = 0; k < count; ++k) {
      if (k + kAhead < count) __builtin_prefetch(&space_->nodes[exits_[k + kAhead].node]);
      if (k + kAhead / 2 < count)
        __builtin_prefetch(space_->arcs.data() +
                           std::max(0, space_->nodes[exits_[k + kAhead / 2].node].first_arc));
      leave(exits_[k].node, exits_[k].token);
    }
    enter_all();
  }

  // Passes on a token that left `node` at the end of the last frame.
  [[gnu::always_inline]] void leave(int node, Token token) {
    const SearchSpace::Node& from = space_->expand(node);
    offer(node, from.first_arc, from.end_arc, token, [](int arc) { return arc; });
    for (int e = from.first_end; e < from.end_end; ++e) {
      const SearchSpace::WordEnd& end = space_->ends[e];
      if (token + weight(end.score) < last_floor_) continue;
      arrive(end.junction, end.pronunciation, token + weight(end.score));
      if (lattice_beam_ > 0) rivals_.push_back({token + weight(end.score), end.junction, end.pronunciation});
    }
  }

  // Queues the token for each HMM whose first frame it may survive. Most do not, and cost no branch.
  template <typename ArcAt>
  [[gnu::always_inline]] void offer(int from, int first, int end, Token token, ArcAt arc_at) {
    if (entries_.size() < entering_ + (end - first)) entries_.resize(2 * (entering_ + (end - first)));
    const int64_t least = (last_floor_ >> kHistoryBits) - (token >> kHistoryBits);
    const int64_t least_after = ((floor_ + shift_) >> kHistoryBits) - (token >> kHistoryBits);
    const SearchSpace::Arc* arcs = space_->arcs.data();
    const Score* outlooks = outlooks_;
    Entry* entry = entries_.data() + entering_;
    for (int k = first; k != end && arcs[arc_at(k)].score >= least; ++k) {
      const SearchSpace::Arc& arc = arcs[arc_at(k)];
      *entry = {token + weight(arc.score), from, arc_at(k)};
      entry += int64_t(arc.score) + outlooks[arc.door] >= least_after;
    }
    entering_ = entry - entries_.data();
  }

  // Takes each queued token into its HMM and through this frame, or past the HMM if it can be skipped.
  void enter_all() {
    for (size_t k = 0; k < entering_; ++k) {
      if (k + kAhead < entering_)
        __builtin_prefetch(space_->nodes.data() + std::max(0, space_->arcs[entries_[k + kAhead].arc].target));
      const Entry entry = entries_[k];
      const int door = space_->arcs[entry.arc].door;
      if (door == Emissions::kOpenColumn)
        enter_any_way(space_->follow(entry.from, entry.arc), entry.token);
      else if (scorer_)
        put(space_->follow(entry.from, entry.arc), 0, door, entry.token - shift_);
    }
    entering_ = 0;
  }

  void enter_any_way(int node, Token token) {
    if (const int hmm = space_->nodes[node].hmm; hmm != SearchSpace::kNoHmm) {
      const Stepper& stepper = *blanks_[hmm].stepper;
      for (const Stepper::Arc& arc : stepper.entries) {
        const int column = emissions_.column_of(topology_.states_of(hmm)[arc.to]);
        const Token entered = token + arc.weight - shift_;
        if (scorer_ && entered + weight(outlooks_[column]) >= floor_) put(node, arc.to, column, entered);
      }
      token += stepper.tee;
    }
    if (token >= last_floor_) leave(node, token);
  }

  [[gnu::always_inline]] void put(int node, int position, int column, Token token) {
    int i = space_->nodes[node].instance;
    if (i < 0) i = activate(node);
    Token& held = tokens_[size_t(i) * stride_ + position];
    held = std::max(held, token + weight(frame_[column]));
    token += weight(outlooks_[column]);
    instances_[i].best = std::max(instances_[i].best, token);
    best_ = std::max(best_, token);
  }

  [[gnu::always_inline]] int activate(int node) {
    if (active_ == int(instances_.size())) {
      instances_.resize(2 * active_ + 256);
      tokens_.resize(instances_.size() * stride_);
    }
    SearchSpace::Node& own = space_->nodes[node];
    Instance& instance = instances_[active_] = blanks_[own.hmm];
    instance.node = node, instance.closing = own.closing;
    Token* x = &tokens_[size_t(active_) * stride_];
    x[0] = x[1] = x[2] = kDeadToken;
    for (int k = 3; k < stride_; ++k) x[k] = kDeadToken;
    return own.instance = active_++;
  }

  void arrive(int junction, int pronunciation, Token token) {
    if (int32_t& place = space_->junctions[junction].arrival; place < 0) {
      place = int32_t(arrivals_.size());
      arrivals_.push_back({token, junction, pronunciation});
    } else if (Arrival& held = arrivals_[place];
               token > held.token || (token == held.token && pronunciation < held.pronunciation)) {
      held = {token, junction, pronunciation};
    }
  }

  // Moves the arrivals to `starts_`.
  void take_arrivals() {
    for (const Arrival& arrival : arrivals_) space_->junctions[arrival.junction].arrival = -1;
    std::swap(starts_, arrivals_);
    arrivals_.clear(), rivals_.clear();
  }

  // Records the words that ended before frame t, and follows the grammar's arcs that say nothing.
  void end_words(int t, Token word_beam) {
    Token best = kDeadToken;
    for (const Arrival& arrival : arrivals_)
      if (arrival.token > best && !grammar_.is_dead_end(space_->junctions[arrival.junction].state))
        best = arrival.token;
    for (Arrival& arrival : arrivals_) {
      if (arrival.token < best - word_beam) {
        arrival.token = kDeadToken;
      } else if (arrival.pronunciation >= 0) {
        if (Token(trace_.words.size()) == kHistories) throw std::bad_alloc();
        trace_.words.push_back({history_of(arrival.token), arrival.pronunciation, t, arrival.junction,
                                last_offset_ + to_nats(arrival.token)});
        arrival.token = without_history(arrival.token) + Token(trace_.words.size() - 1);
      }
    }
    for (const Arrival& rival : rivals_) {
      const Token winner = arrivals_[space_->junctions[rival.junction].arrival].token;
      const Token shortfall = without_history(winner) - without_history(rival.token);
      if (winner != kDeadToken && shortfall <= width(lattice_beam_))
        trace_.rivals.push_back({history_of(winner), history_of(rival.token), rival.pronunciation,
                                 Score(shortfall / kHistories)});
    }
    take_arrivals();
    for (const Arrival& arrival : starts_) {
      if (arrival.token == kDeadToken) continue;
      arrive(arrival.junction, -1, arrival.token);
      const SearchSpace::Junction& junction = space_->open(arrival.junction);
      for (int k = junction.first_skip; k < junction.end_skip; ++k)
        arrive(space_->ends[k].junction, -1, arrival.token + weight(space_->ends[k].score));
    }
    take_arrivals();
  }

  void start_words(int t, Token word_beam) {
    end_words(t, word_beam);
    backed_off_.clear();
    for (const Arrival& arrival : starts_) {
      const SearchSpace::Junction junction = space_->open(arrival.junction);
      leave(junction.node, arrival.token);
      if (junction.base != junction.node)
        backed_off_.push_back({arrival.token + weight(junction.base_score), junction.node, junction.base,
                               int64_t(junction.base_state) << 32 | junction.boundary});
    }
    std::sort(backed_off_.begin(), backed_off_.end(), [](const BackedOff& a, const BackedOff& b) {
      return a.rank != b.rank ? a.rank < b.rank : a.token > b.token;
    });
    take_base_arcs();
    enter_all();
    take_arrivals();  // A word of skippable HMMs alone must still take a frame.
  }

  // Each arc of a base goes to the best token whose root has no arc of its own for that HMM. The best token
  // of all takes nearly every one, so the others have little left to try.
  void take_base_arcs() {
    for (auto from = backed_off_.begin(), end = from; from != backed_off_.end(); from = end) {
      while (end != backed_off_.end() && end->base == from->base) ++end;
      const SearchSpace::Node base = space_->expand(from->base);
      const auto within = [&](int arc) {
        return from->token + weight(space_->arcs[arc].score) >= last_floor_;
      };
      untaken_.clear();
      for (int arc = base.first_arc; arc < base.end_arc && within(arc); ++arc) untaken_.push_back(arc);
      for (; from != end; ++from) {
        while (!untaken_.empty() && !within(untaken_.back())) untaken_.pop_back();
        if (untaken_.empty()) break;
        take_untaken(*from);
      }
    }
  }

  void take_untaken(const BackedOff& from) {
    const SearchSpace::Node root = space_->nodes[from.root];
    const SearchSpace::Arc* arcs = space_->arcs.data();
    ++stamp_;
    for (int a = root.first_arc; a < root.end_arc; ++a) stamps_[arcs[a].tree_node] = stamp_;
    taken_.resize(untaken_.size());
    int kept = 0, taken = 0;
    for (const int32_t arc : untaken_) {
      const bool has_own = stamps_[arcs[arc].tree_node] == stamp_;
      untaken_[kept] = taken_[taken] = arc;
      kept += has_own, taken += !has_own;
    }
    untaken_.resize(kept);
    offer(from.base, 0, taken, from.token, [&](int k) { return taken_[k]; });
  }

  // Ends in the final state if any token did; otherwise at the best word's end, or at the best token.
  void finish(int frames, Hypothesis& result) {
    // No frame is left, but tokens may still reach the end of a word, through HMMs that can be skipped.
    BlockScorer& scorer = *std::exchange(scorer_, nullptr);
    last_floor_ = floor_, floor_ = kDeadToken, last_offset_ = offset_;
    take_exits();
    end_words(frames, width(0));
    Token best = kDeadToken;
    for (const Arrival& arrival : starts_) {
      const bool complete =
          space_->junctions[arrival.junction].state == grammar_.final && space_->may_stop(arrival.junction);
      if (std::pair(complete, arrival.token) > std::pair(result.complete, best))
        result.complete = complete, best = arrival.token;
    }
    if (best == kDeadToken) best = best_;
    if (lattice_beam_ > 0)
      result.lattice = build_lattice(trace_, history_of(best), result.complete, lattice_beam_, *space_,
                                     SpanScorer(topology_, steppers_, scorer));
    std::vector<WordTrace::Word> path;
    for (int w = history_of(best); w > 0; w = trace_.words[w].previous) path.push_back(trace_.words[w]);
    if (result.complete && !path.empty()) path[0].score = offset_ + to_nats(best);
    for (auto word = path.rbegin(); word != path.rend(); ++word) {
      result.pronunciations.push_back(word->pronunciation);
      result.ends.push_back(word->end);
      result.scores.push_back(word->score);
    }
  }

  const Topology& topology_;
  const LexicalTree& tree_;
  const Grammar& grammar_;
  const float scale_, penalty_;
  std::optional<SearchSpace> space_;
  bool interrupted_ = true;  // by an exception, which may leave the space half made
  std::vector<Stepper> steppers_;
  Emissions emissions_;
  // For no HMM and then for each, the column of its first state, or the open one if it has other ways in.
  std::vector<int32_t> doors_;
  std::vector<Instance> blanks_;  // of each HMM

  BlockScorer* scorer_ = nullptr;
  const Score *frame_ = nullptr, *outlooks_ = nullptr;

  int active_ = 0, stride_ = 3;
  std::vector<Instance> instances_;
  std::vector<Token> tokens_, scratch_;
  Token best_ = 0, lead_ = 0, shift_ = 0, floor_ = 0, last_floor_ = 0;
  double offset_ = 0, last_offset_ = 0;  // what has been taken off every score
  Buffer<Exit> exits_;
  std::vector<Entry> entries_;
  size_t entering_ = 0;
  Buffer<int> doomed_;
  Buffer<Arrival> arrivals_, starts_, rivals_;
  std::vector<BackedOff> backed_off_;
  Buffer<int32_t> untaken_, taken_;
  std::vector<uint64_t> stamps_;  // for each child of the tree's root, the last root that had an arc to it
  uint64_t stamp_ = 0;
  WordTrace trace_;
  double lattice_beam_ = 0;
};

}  // namespace

void bind_decoder(nb::module_& m) {
  using Ints = In<int32_t>;
  using Floats = In<float>;
  nb::class_<Units>(m, "Units")
      .def(nb::init<In<int32_t, 2>, Ints, int>(), "shapes"_a, "hmms"_a, "contexts"_a);
  nb::class_<LexicalTree>(m, "LexicalTree")
      .def(nb::init<const Units&, Ints, Ints, Ints, Floats>(), "units"_a, "word_offsets"_a, "unit_offsets"_a,
           "spelling"_a, "log_probs"_a, nb::keep_alive<1, 2>());
  nb::class_<Grammar>(m, "Grammar")
      .def(nb::init<Ints, Ints, Floats, Ints, Ints, Floats, Ints, Ints, Floats, int, int>(), "arc_offsets"_a,
           "arc_words"_a, "arc_log_probs"_a, "arc_targets"_a, "backoff_states"_a, "backoff_weights"_a,
           "skip_offsets"_a, "skip_targets"_a, "skip_log_probs"_a, "start"_a, "final"_a);
  nb::class_<Hypothesis>(m, "Hypothesis")
      .def_ro("complete", &Hypothesis::complete)
      .def_ro("mean_active", &Hypothesis::mean_active)
      .def("pronunciations", [](const Hypothesis& h) { return to_numpy(h.pronunciations); })
      .def("ends", [](const Hypothesis& h) { return to_numpy(h.ends); })
      .def("scores", [](const Hypothesis& h) { return to_numpy(h.scores); })
      .def("lattice", [](const Hypothesis& h) {
        const WordLattice& l = h.lattice;
        return std::make_tuple(to_numpy(l.frames), to_numpy(l.starts), to_numpy(l.ends), to_numpy(l.said),
                               to_numpy(l.acoustic), to_numpy(l.log_probs));
      });
  nb::class_<Decoder>(m, "Decoder")
      .def(nb::init<const Topology&, const LexicalTree&, const Grammar&, float, float>(), "topology"_a,
           "tree"_a, "grammar"_a, "scale"_a, "penalty"_a, nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>(),
           nb::keep_alive<1, 4>())
      .def("decode", &Decoder::decode, "mixtures"_a, "frames"_a, "beam"_a, "word_beam"_a, "max_active"_a,
           "adaptive"_a, "lattice_beam"_a, WithoutGil());
}
