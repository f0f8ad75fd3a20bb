// The features of a batch of utterances, which the core gets by itself as it comes to each.
#pragma once

#include <optional>
#include <string>
#include <tuple>

#include "bindings.h"

using Span = std::optional<std::pair<size_t, size_t>>;  // first and last, of frames or samples

struct Loaded {
  int source = -1;  // the number of its file's form, or its own if it was in memory; -1 leaves it to Python
  Buffer<float> values;
  size_t dims = 0;
  // Of audio: the samples, the lowest, the highest, and how many are near the peak.
  std::tuple<size_t, int, int, size_t> levels;

  size_t frames() const { return dims ? values.size() / dims : 0; }
};

class Form;

// An utterance of much more than `limit` bytes is left to Python, which reads it in blocks and copies
// nothing.
class Speech {
 public:
  Speech(const nb::list& paths, std::vector<Span> spans, const nb::list& forms, size_t limit);
  Speech(std::vector<In<float, 2>> frames, size_t limit) : frames_(std::move(frames)), limit_(limit) {}

  size_t size() const { return paths_.size() + frames_.size(); }
  // Needs no GIL. Levels are measured if `near_peak` is above 0.
  Loaded load(size_t number, double near_peak = 0) const;

 private:
  std::vector<std::string> paths_;
  std::vector<Span> spans_;
  std::vector<const Form*> forms_;
  nb::object owner_;  // of the forms
  std::vector<In<float, 2>> frames_;
  size_t limit_;
};
