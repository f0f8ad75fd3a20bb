// Numbering the words of large texts.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>

#include "bindings.h"

// Splits a text into lines, and those into fields, at ASCII white space.
class FieldReader {
 public:
  FieldReader(const nb::bytes& text, size_t position)
      : begin_(text.c_str()), at_(begin_ + std::min(position, text.size())), end_(begin_ + text.size()) {}

  bool done() const { return at_ == end_; }
  size_t position() const { return size_t(at_ - begin_); }

  // The fields of the next line. They last until the next call.
  const std::vector<std::string_view>& line() {
    fields_.clear();
    while (at_ < end_) {
      const char* first = at_;
      while (at_ < end_ && !is_space(*at_)) ++at_;
      if (at_ > first) fields_.emplace_back(first, size_t(at_ - first));
      if (at_ < end_ && *at_++ == '\n') break;
    }
    return fields_;
  }

 private:
  static bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

  const char *begin_, *at_, *end_;
  std::vector<std::string_view> fields_;
};

// Words, numbered from 0 as they are first met. A hash table with open addressing.
class Vocabulary {
 public:
  int32_t size() const { return int32_t(starts_.size()) - 1; }
  std::string_view word(int32_t number) const {
    return {text_.data() + starts_[number], starts_[number + 1] - starts_[number] - 1};
  }
  const std::string& text() const { return text_; }  // each word, and a newline

  int32_t find(std::string_view word) const { return slots_[place(word, hash(word))].number; }  // or -1
  int32_t add(std::string_view word) { return add(word, hash(word)); }

  // Appends the number of each word to `numbers`. A large table is all cache misses, which here overlap.
  void look_up(const std::vector<std::string_view>& words, bool adding, std::vector<int32_t>& numbers);

 private:
  struct Slot {
    uint32_t hash = 0;
    int32_t number = -1;
  };

  static uint32_t hash(std::string_view word) { return uint32_t(std::hash<std::string_view>()(word)); }

  int32_t add(std::string_view word, uint32_t code);

  size_t place(std::string_view wanted, uint32_t code) const {
    for (size_t at = code;; ++at) {
      const Slot& slot = slots_[at &= slots_.size() - 1];
      if (slot.number < 0 || (slot.hash == code && word(slot.number) == wanted)) return at;
    }
  }

  std::vector<Slot> slots_ = std::vector<Slot>(64);
  std::vector<size_t> starts_{0};
  std::string text_;
};
