#include "lexical_tree.h"

#include <limits>
#include <numeric>
#include <string>
#include <unordered_map>

void require_offsets(const In<int32_t>& offsets, size_t runs, size_t elements) {
  require(offsets.size() == runs + 1 && offsets(0) == 0 && size_t(offsets(runs)) == elements &&
              std::is_sorted(offsets.data(), offsets.data() + runs + 1),
          "offsets do not cover their array");
}

Units::Units(In<int32_t, 2> shapes, In<int32_t> hmms, int contexts) : contexts(contexts) {
  require(shapes.shape(1) == 4 && contexts >= 0, "a unit needs four numbers");
  std::unordered_map<std::string, int> known;
  const auto boundary = [&](int left, const std::string& set) {
    const auto [place, added] = known.try_emplace(set, int(known.size()));
    if (added) {
      sets_.insert(sets_.end(), set.begin(), set.end());
      members_.emplace_back();
      for (int context = 0; context < contexts; ++context)
        if (set[context]) members_.back().push_back(context);
    }
    require(sets_.size() < size_t(std::numeric_limits<Boundary>::max()), "there are too many contexts");
    return 1 + place->second * contexts + left;
  };
  std::string set(contexts, true);
  boundary(0, set);
  const int32_t *hmm = hmms.data(), *const end = hmm + hmms.size();
  for (size_t u = 0; u < shapes.shape(0); ++u) {
    const int opens = shapes(u, 0), closes = shapes(u, 1), lefts = shapes(u, 2), rights = shapes(u, 3);
    require(opens < contexts && closes < contexts && (lefts == 1 || (opens >= 0 && lefts == contexts)) &&
                (rights == 1 || (closes >= 0 && rights == contexts)) && end - hmm >= lefts * rights,
            "a unit has a wrong shape");
    units_.push_back({opens, closes, int32_t(rows.size()), lefts > 1});
    for (int left = 0; left < lefts; ++left, hmm += rights) {
      Row& row = rows.emplace_back();
      for (int right = 0; right < rights; ++right) {
        if (hmm[right] < 0 || std::find(hmm, hmm + right, hmm[right]) != hmm + right) continue;
        if (closes >= 0)
          for (int other = 0; other < contexts; ++other) set[other] = rights == 1 || hmm[other] == hmm[right];
        row.push_back({hmm[right], closes < 0 ? kNoBoundary : boundary(closes, set)});
        highest_hmm = std::max(highest_hmm, hmm[right]);
      }
    }
  }
}

LexicalTree::LexicalTree(const Units& units, In<int32_t> word_offsets, In<int32_t> unit_offsets,
                         In<int32_t> spelling, In<float> log_probs)
    : units(units),
      word_offsets(word_offsets),
      unit_offsets(unit_offsets),
      spelling(spelling),
      log_probs(log_probs) {
  const int count = int(log_probs.size());
  require(word_offsets.size() > 0, "offsets do not cover their array");
  require_offsets(word_offsets, word_offsets.size() - 1, count);
  require_offsets(unit_offsets, count, spelling.size());
  const int32_t *const offsets = unit_offsets.data(), *const letters = spelling.data();
  require(std::all_of(letters, letters + spelling.size(), [&](int u) { return u >= 0 && u < units.size(); }),
          "no such unit");
  std::vector<int32_t> words(count);
  for (size_t w = 0; w + 1 < word_offsets.size(); ++w)
    std::fill(words.begin() + word_offsets(w), words.begin() + word_offsets(w + 1), int32_t(w));

  // Each node sorts its own leaves, by their next unit and then by pronunciation.
  std::vector<uint64_t> keys(count);
  std::iota(keys.begin(), keys.end(), 0);
  const auto unit_at = [&](int leaf) { return int32_t(keys[leaf] >> 32) - 1; };
  const auto word_at = [&](int leaf) { return words[uint32_t(keys[leaf])]; };
  nodes.reserve(spelling.size() + 1);
  nodes.push_back({-1, 0, 0, 0, 0, count, false});
  for (std::vector<std::pair<int, int>> waiting{{0, 0}}; !waiting.empty();) {
    const auto [n, depth] = waiting.back();
    waiting.pop_back();
    int leaf = nodes[n].first;
    const int end = nodes[n].end;
    for (int k = leaf; k < end; ++k) {
      const uint32_t p = uint32_t(keys[k]);
      keys[k] = uint64_t(offsets[p] + depth < offsets[p + 1] ? letters[offsets[p] + depth] + 1 : 0) << 32 | p;
    }
    if (end - leaf > 1) std::sort(keys.begin() + leaf, keys.begin() + end);
    while (leaf < end && unit_at(leaf) < 0) ++leaf;
    nodes[n].ending = leaf;
    nodes[n].first_child = int32_t(nodes.size());
    while (leaf < end) {
      const int first = leaf, unit = unit_at(leaf);
      const bool shared = units[unit].closes < 0;
      while (leaf < end && unit_at(leaf) == unit && (shared || word_at(leaf) == word_at(first))) ++leaf;
      waiting.emplace_back(int(nodes.size()), depth + 1);
      nodes.push_back({unit, 0, 0, first, first, leaf, word_at(first) == word_at(leaf - 1)});
    }
    nodes[n].end_child = int32_t(nodes.size());
  }
  pronunciations.assign(keys.begin(), keys.end());
  leaves.resize(count);
  for (int leaf = 0; leaf < count; ++leaf) leaves[pronunciations[leaf]] = leaf;
}

bool LexicalTree::hmms_between(Boundary before, int pronunciation, Boundary after,
                               std::vector<int32_t>& hmms) const {
  hmms.clear();
  for (int k = unit_offsets(pronunciation); k < unit_offsets(pronunciation + 1); ++k) {
    const Units::Unit& unit = units[spelling(k)];
    if (unit.opens >= 0 && !units.expects(before, unit.opens)) return false;
    const Units::Row& row = units.rows[units.row_after(before, spelling(k))];
    const auto fits = [&](Units::Choice choice) { return unit.closes < 0 || choice.after == after; };
    const auto choice = std::find_if(row.begin(), row.end(), fits);
    if (choice == row.end()) return false;
    hmms.push_back(choice->hmm);
    if (unit.closes >= 0) before = after;
  }
  return before == after;
}
