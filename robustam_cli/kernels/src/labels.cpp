// An alignment as the lines of an HTK label file. search/labelling.py gives the same labels as objects.
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <charconv>
#include <cmath>
#include <cstdio>
#include <mutex>
#include <shared_mutex>

#include "found.h"

namespace {

enum class Level { word, phone, state };

// The fields that are written. HVite's -o leaves them out.
struct Fields {
  bool times, scores, words;
};

// One utterance's lines.
class Lines {
 public:
  Lines(double period, int64_t offset, Fields fields) : period_(period), offset_(offset), fields_(fields) {}

  void times(int start, int end) {
    if (!fields_.times) return;
    integer(offset_ + std::llrint(start * period_)), text += ' ';
    integer(offset_ + std::llrint(end * period_));
  }
  void name(const std::string& name) {
    if (!text.empty() && text.back() != '\n') text += ' ';
    text += name;
  }

  // As %f prints it. That is slow, and needed only for a number that is huge or nearly half-way.
  void score(double value) {
    if (!fields_.scores) return;
    const double scaled = std::abs(value) * 1e6, whole = std::rint(scaled);
    if (!(scaled < 1e13 && std::abs(scaled - whole) < 0.49)) return score_slowly(value);
    text += std::signbit(value) ? " -" : " ";
    integer(int64_t(whole) / 1'000'000);
    integer(1'000'000 + int64_t(whole) % 1'000'000);
    text.end()[-7] = '.';
  }

  std::string text;

 private:
  void integer(int64_t value) {
    char digits[24];
    text.append(digits, std::to_chars(digits, std::end(digits), value).ptr - digits);
  }

  void score_slowly(double value) {
    char digits[400];
    const int size = std::snprintf(digits, sizeof digits, " %f", value);
    if (!std::isfinite(value)) return void(text += digits);
    const char* mark = std::find_if(digits + 2, digits + size, [](char c) { return c < '0' || c > '9'; });
    text.append(digits, mark - digits).append(".").append(digits + size - 6);  // whatever the locale's mark
  }

  const double period_;
  const int64_t offset_;
  const Fields fields_;
};

// It is told each name and word that the graphs have numbered, as they are to be written.
class LabelWriter {
 public:
  using Task = std::tuple<const FoundPath*, double, int64_t>;  // with the ticks of a frame, and of frame 0
  using Word = std::tuple<nb::bytes, nb::bytes, double>;       // its spelling, output and log probability

  LabelWriter(Level level, bool times, bool scores, bool words)
      : level_(level), fields_{times, scores, words} {}

  std::tuple<size_t, size_t> known() const { return {names_.size(), words_.size()}; }

  void learn(const std::vector<nb::bytes>& names, const std::vector<Word>& words) {
    const auto text = [](const nb::bytes& bytes) { return std::string(bytes.c_str(), bytes.size()); };
    const std::unique_lock lock(mutex_);
    for (const nb::bytes& name : names) names_.push_back(text(name));
    for (const auto& [word, output, log_prob] : words) words_.push_back({text(word), text(output), log_prob});
  }

  std::vector<nb::bytes> write(const std::vector<Task>& tasks) const {
    std::vector<std::string> texts;
    {
      Unlocked release;
      const std::shared_lock lock(mutex_);
      for (const auto& [path, period, offset] : tasks) {
        require(path, "a task needs its path");
        Lines lines(period, offset, fields_);
        level_ == Level::word ? write_words(*path, lines) : write_phones(*path, lines);
        texts.push_back(std::move(lines.text));
      }
    }
    std::vector<nb::bytes> result;
    for (const std::string& text : texts) result.emplace_back(text.data(), text.size());
    return result;
  }

 private:
  struct Spelt {
    std::string word, output;
    double log_prob;
  };

  const Spelt* opened_by(const FoundPath& path, size_t visit) const {
    const int opener = path.links[path.visits[visit].link].opener;
    return path.visits[visit].position == 0 && opener >= 0 ? &words_.at(opener) : nullptr;
  }

  // A word includes the pause after it.
  void write_words(const FoundPath& path, Lines& lines) const {
    for (size_t first = 0, end; first < path.visits.size(); first = end) {
      double score = path.scores[first];
      for (end = first + 1; end < path.visits.size() && !opened_by(path, end); ++end)
        score += path.scores[end];
      const Spelt* word = opened_by(path, first);
      if (!word || word->output.empty()) continue;
      lines.times(path.visits[first].start, path.visits[end - 1].end);
      lines.name(word->output), lines.score(score), lines.text += '\n';
    }
  }

  void write_phones(const FoundPath& path, Lines& lines) const {
    double pronunciation = 0;
    for (size_t first = 0, end; first < path.visits.size(); first = end) {
      const Spelt* word = opened_by(path, first);
      if (word) pronunciation = word->log_prob;
      double score = path.scores[first] - (word ? word->log_prob : 0);
      for (end = first + 1; end < path.visits.size() && path.visits[end].position; ++end)
        score += path.scores[end];
      const auto write_phone = [&] {
        lines.name(names_.at(path.links[path.visits[first].link].name)), lines.score(score);
        if (word && fields_.words) lines.name(word->word);
      };
      if (level_ == Level::phone) {
        lines.times(path.visits[first].start, path.visits[end - 1].end), write_phone(), lines.text += '\n';
        continue;
      }
      const bool ends_word = end == path.visits.size() || opened_by(path, end);
      for (size_t v = first + 1; v < end; ++v) {
        lines.times(path.visits[v].start, path.visits[v].end);
        lines.name("s" + std::to_string(path.visits[v].position + 1));
        lines.score(path.scores[v] + (ends_word && v + 1 == end ? pronunciation : 0));
        if (v == first + 1) write_phone();
        lines.text += '\n';
      }
    }
  }

  const Level level_;
  const Fields fields_;
  mutable std::shared_mutex mutex_;
  std::vector<std::string> names_;
  std::vector<Spelt> words_;
};

}  // namespace

void bind_labels(nb::module_& m) {
  nb::enum_<Level>(m, "Level")
      .value("word", Level::word)
      .value("phone", Level::phone)
      .value("state", Level::state);
  nb::class_<LabelWriter>(m, "LabelWriter")
      .def(nb::init<Level, bool, bool, bool>(), "level"_a, "times"_a, "scores"_a, "words"_a)
      .def("known", &LabelWriter::known)
      .def("learn", &LabelWriter::learn, "names"_a, "words"_a)
      .def("write", &LabelWriter::write, "tasks"_a);
}
