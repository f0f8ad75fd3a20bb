// The likelihood of many sets of frames, each under its own best Gaussian, and the splits of a tree's node.
#include "moments.h"

#include <nanobind/stl/pair.h>

#include <algorithm>
#include <cmath>

#include "bindings.h"

namespace {

Out<double> best_log_likelihoods(const In<double, 2>& moments, const In<double>& floor) {
  require(moments.shape(1) == 1 + 2 * floor.size(), "the floor must have a value for each dimension");
  std::vector<double> results(moments.shape(0));
  for (size_t row = 0; row < results.size(); ++row)
    results[row] = DISPATCH(best_log_likelihood)(&moments(row, 0), floor.data(), int(floor.size()));
  return to_numpy(std::move(results));
}

// The untied states that one tree divides. A node is a list of them.
class Pool {
 public:
  // A state has a row of moments for each fold, and an answer to each question.
  Pool(In<double, 3> moments, In<bool, 2> answers)
      : moments_(moments),
        answers_(answers),
        width_(moments.shape(1) * moments.shape(2)),
        counts_(moments.shape(0)) {
    require(answers.shape(0) == counts_.size() && width_ > 0, "each state needs its moments and its answers");
    for (size_t state = 0; state < counts_.size(); ++state)
      for (size_t fold = 0; fold < moments.shape(1); ++fold) counts_[state] += moments(state, fold, 0);
  }

  Out<double> total(const In<int64_t>& node) const {
    return to_numpy(sum(checked(node)), {moments_.shape(1), moments_.shape(2)});
  }

  // Those that answer no, and those that answer yes.
  std::pair<Out<int64_t>, Out<int64_t>> sides(const In<int64_t>& node, size_t question) const {
    require(question < answers_.shape(1), "no such question");
    std::vector<int64_t> sides[2];
    for (const int64_t state : checked(node)) sides[answers_(state, question)].push_back(state);
    return {to_numpy(std::move(sides[0])), to_numpy(std::move(sides[1]))};
  }

  // The questions that leave `least` frames on each side, and the moments of their yes. Of those that divide
  // the states alike, only the first is given.
  std::pair<Out<int64_t>, Out<double>> splits(const In<int64_t>& node, double least) const {
    std::vector<int64_t> questions;
    std::vector<double> rows;
    each_split(checked(node), least,
               [&](size_t question, const std::vector<double>& yes, const std::vector<double>&) {
                 questions.push_back(question), rows.insert(rows.end(), yes.begin(), yes.end());
               });
    const size_t count = questions.size();
    return {to_numpy(std::move(questions)),
            to_numpy(std::move(rows), {count, moments_.shape(1), moments_.shape(2)})};
  }

  // Of those, the first whose gain in log-likelihood is within `tolerance` of the most; or -1. It takes one
  // fold.
  std::pair<int64_t, double> likeliest_split(const In<int64_t>& node, double least, const In<double>& floor,
                                             double tolerance) const {
    require(width_ == 1 + 2 * floor.size(), "the floor must have a value for each dimension");
    const auto score = [&](const std::vector<double>& row) {
      return DISPATCH(best_log_likelihood)(row.data(), floor.data(), int(floor.size()));
    };
    const std::vector<int64_t> members = checked(node);
    const double whole = score(sum(members));
    std::vector<std::pair<int64_t, double>> gains;
    double most = -INFINITY;
    each_split(members, least,
               [&](size_t question, const std::vector<double>& yes, const std::vector<double>& no) {
                 most = std::max(most, gains.emplace_back(question, score(yes) + score(no) - whole).second);
               });
    for (const auto& gain : gains)
      if (gain.second >= most - tolerance) return gain;
    return {-1, -INFINITY};
  }

 private:
  std::vector<int64_t> checked(const In<int64_t>& node) const {
    for (size_t i = 0; i < node.size(); ++i) require(size_t(node(i)) < counts_.size(), "no such state");
    return to_vector(node);
  }

  std::vector<double> sum(const std::vector<int64_t>& states) const {
    std::vector<double> total(width_);
    DISPATCH(sum_rows)(moments_.data(), states.data(), states.size(), width_, total.data());
    return total;
  }

  template <typename Visit>
  void each_split(const std::vector<int64_t>& members, double least, Visit visit) const {
    // A division is known by a sum of its states' random keys, on the side that the first state is not on.
    const size_t questions = answers_.shape(1);
    std::vector<double> yes_counts(questions);
    std::vector<uint64_t> keys(questions), seen;
    double total = 0;
    for (const int64_t state : members) {
      const uint8_t *own = answers_of(state), *first = answers_of(members[0]);
      const uint64_t key = key_of(state);
      const double count = counts_[state];
      for (size_t q = 0; q < questions; ++q)
        yes_counts[q] += own[q] * count, keys[q] += key & -uint64_t(own[q] ^ first[q]);
      total += count;
    }
    const std::vector<double> whole = sum(members);
    std::vector<double> sums[2] = {whole, whole};
    std::vector<int64_t> side(members.size() + 1);
    for (size_t q = 0; q < questions; ++q) {
      if (!(std::min(yes_counts[q], total - yes_counts[q]) >= least) ||
          std::count(seen.begin(), seen.end(), keys[q]))
        continue;
      seen.push_back(keys[q]);
      const bool lighter = 2 * yes_counts[q] <= total;  // That side is summed, and the other is what is left.
      size_t size = 0;
      for (const int64_t state : members) side[size] = state, size += answers_of(state)[q] == lighter;
      DISPATCH(sum_rows)(moments_.data(), side.data(), size, width_, sums[lighter].data());
      for (size_t k = 0; k < width_; ++k) sums[!lighter][k] = whole[k] - sums[lighter][k];
      visit(q, sums[1], sums[0]);
    }
  }

  const uint8_t* answers_of(int64_t state) const {
    return reinterpret_cast<const uint8_t*>(answers_.data()) + state * answers_.shape(1);
  }

  static uint64_t key_of(uint64_t state) {
    uint64_t key = (state + 1) * 0x9e3779b97f4a7c15;
    for (int round = 0; round < 2; ++round) key = (key ^ key >> 31) * 0xbf58476d1ce4e5b9;
    return key ^ key >> 31;
  }

  In<double, 3> moments_;
  In<bool, 2> answers_;
  size_t width_;
  std::vector<double> counts_;
};

}  // namespace

void bind_moments(nb::module_& m) {
  m.def("best_log_likelihoods", best_log_likelihoods, "moments"_a, "floor"_a);
  nb::class_<Pool>(m, "Pool")
      .def(nb::init<In<double, 3>, In<bool, 2>>(), "moments"_a, "answers"_a)
      .def("total", &Pool::total, "node"_a)
      .def("sides", &Pool::sides, "node"_a, "question"_a)
      .def("splits", &Pool::splits, "node"_a, "least"_a)
      .def("likeliest_split", &Pool::likeliest_split, "node"_a, "least"_a, "floor"_a, "tolerance"_a);
}
