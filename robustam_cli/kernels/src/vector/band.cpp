#include "../band.h"

#include "simd.h"

namespace ISA {
namespace {

typedef double Doubles __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

constexpr int kNoNode = 1 << 29;

// Takes in the nodes that `lanes` marks, from `node` on. No branch depends on them.
void widen(Run& run, int node, uint32_t lanes) {
  const int none = -int(lanes == 0);
  const int first = node + __builtin_ctz(lanes | 2 << LANES) + (none & kNoNode);
  const int end = (node + 32 - __builtin_clz(lanes | 1)) & ~none;
  run = {first < run.first ? first : run.first, end > run.end ? end : run.end};
}

Floats view(const RowView& row, int node) {
  const int place = node - row.first_node;
  return load(row.values + (place < -LANES ? -LANES : place > row.nodes ? row.nodes : place));
}

struct Before {
  static constexpr int of(int lane) { return LANES + lane - 1; }
};

template <int N>
struct Count {
  constexpr operator int() const { return N; }
};

// Calls `work` with the count as a constant if it is a usual one, and otherwise with 0.
template <typename Work>
[[gnu::always_inline]] inline void with_count(int count, Work work) {
  switch (count) {
    case 2:
      return work(Count<2>());
    case 3:
      return work(Count<3>());
    case 4:
      return work(Count<4>());
    case 5:
      return work(Count<5>());
    default:
      return work(Count<0>());
  }
}

// The probabilities of a group's N diagonals, over that of the best. With an N of 0, none is kept.
template <int N, typename Term>
struct Odds {
  [[gnu::always_inline]] Odds(int first, int end, Term term)
      : first(first), count(N ? N : end - first), term(term) {
    for (int k = 0; k < N; ++k) kept[k] = term(first + k);
    top = N ? kept[0] : term(first);
    for (int k = 1; k < count; ++k) top = max(top, N ? kept[k] : term(first + k));
    for (int k = 0; k < N; ++k) kept[k] = exp(kept[k] - top);
    for (int k = 0; k < count; ++k) sum += (*this)[k];
  }

  [[gnu::always_inline]] Floats operator[](int k) const { return N ? kept[k] : exp(term(first + k) - top); }

  const int first, count;
  const Term term;
  Floats kept[N + 1], top, sum = {};
};

template <bool kViterbi>
float step_back_as(const Diagonals arcs, Run groups, const float* next, const float* emissions, float shift,
                   float* row) {
  const auto term = [&](int d) {
    return load(arcs.log_probs + size_t(d) * LANES) + load(next + arcs.targets[d]);
  };
  Floats best = broadcast(kDead);
  for (int g = groups.first; g < groups.end; ++g) {
    const int first = arcs.firsts[g], end = arcs.firsts[g + 1];
    const Floats one = term(first), other = term(first + 1);
    Floats top = max(one, other), rest = {};
    if (kViterbi)
      for (int d = first + 2; d < end; ++d) top = max(top, term(d));
    else if (end == first + 2)
      rest = log(1.0f + exp(-max(-one, -other) - top));
    else
      with_count(end - first, [&](auto count) {
        const Odds<decltype(count){}, decltype(term)> odds(first, end, term);
        top = odds.top, rest = log(odds.sum);
      });
    const Floats emission = load(emissions + size_t(g) * kBlock * LANES);
    const Floats value = max((top - shift) + emission + rest, broadcast(kDead));
    store(row + g * LANES, value);
    best = max(best, value);
  }
  return largest(best)[0];
}

}  // namespace

int group_size() { return LANES; }

float step_back(const Diagonals& arcs, Run groups, const float* next, const float* emissions, float shift,
                bool viterbi, float* row) {
  return (viterbi ? step_back_as<true> : step_back_as<false>)(arcs, groups, next, emissions, shift, row);
}

Run keep_row(const float* row, Run groups, float floor, float* kept) {
  Run within{kNoNode, 0};
  for (int n = groups.first * LANES; n < groups.end * LANES; n += LANES, kept += LANES) {
    const Floats value = load(row + n);
    store(kept, value);
    widen(within, n, bits_of(value >= floor));
  }
  store(kept, broadcast(kDead));
  return within;
}

float step_forward(const Diagonals& table, const RowView& here, const RowView& ahead, float least,
                   float telling, Front& now, Front& later, double* arc_counts, float* posteriors) {
  const Diagonals arcs = table;
  const RowView next = ahead;
  const auto term = [&](int d) {
    return load(arcs.log_probs + size_t(d) * LANES) + view(next, arcs.targets[d]);
  };
  Run reached{kNoNode, 0};
  Floats depth = broadcast(kDead);
  float* const masses = later.masses;
  for (int g = now.groups.first; g < now.groups.end; ++g) {
    Floats mass = load(now.masses + g * LANES);
    if (!bits_of(mass > 0)) continue;
    store(now.masses + g * LANES, Floats{});
    store(posteriors + size_t(g) * kBlock * LANES, mass);
    depth = max(depth, mass > telling ? -view(here, g * LANES) : depth);

    const int first = arcs.firsts[g], end = arcs.firsts[g + 1];
    const auto counted = [&](int d, Floats flow) {
      reinterpret_cast<Doubles*>(arc_counts)[d] += __builtin_convertvector(flow, Doubles);
      return flow;
    };
    const auto add = [&](int node, Floats flow) { store(masses + node, load(masses + node) + flow); };
    with_count(end - first, [&](auto count) {
      const Odds<decltype(count){}, decltype(term)> odds(first, end, term);
      mass *= 1.0f / odds.sum;
      const auto flow = [&](int k) {
        const Floats own = mass * odds[k];
        return where(own >= least, own);
      };
      // A load that straddles two recent stores must wait for them, so the step to the next node is a
      // shuffle.
      const Floats staying = counted(first, flow(0)), moving = counted(first + 1, flow(1));
      store(masses + g * LANES, load(masses + g * LANES) + staying + pick<Before>(Floats{}, moving));
      add((g + 1) * LANES, pick<Before>(moving, Floats{}));
      widen(reached, g * LANES, bits_of(staying > 0) | bits_of(moving > 0) << 1);
      for (int k = 2; k < odds.count; ++k)
        if (const Floats other = flow(k); bits_of(other > 0)) {
          widen(reached, arcs.targets[first + k], bits_of(other > 0));
          add(arcs.targets[first + k], counted(first + k, other));
        }
    });
  }
  later.groups = {reached.first / LANES, (reached.end + LANES - 1) / LANES};
  return -largest(depth)[0];
}

uint32_t lanes_reaching(const float* rows, float least) {
  Floats top = {};
  for (int t = 0; t < kBlock; ++t) top = max(top, load(rows + t * LANES));
  return bits_of((top >= least) & (top > 0));
}

}  // namespace ISA
