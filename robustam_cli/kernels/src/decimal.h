// Floats as decimal text, whatever the locale.
//
// The libc++ of older macOS cannot convert floats with <charconv>. There the C library gives the same
// values, more slowly. ROBUSTAM_NO_CHARCONV chooses it anywhere, so that it can be tested.
#pragma once

#include <charconv>
#include <cmath>
#include <string>

#if defined(__cpp_lib_to_chars) && !defined(ROBUSTAM_NO_CHARCONV)

// Where the number at `first` ends, or null if there is none. Too small a number is zero.
inline const char* parse_decimal(const char* first, const char* end, float& value) {
  auto result = std::from_chars(first, end, value);
  if (result.ec == std::errc::result_out_of_range) {
    double wide = 0;
    result = std::from_chars(first, end, wide);
    value = std::abs(wide) < 1 ? float(wide) : INFINITY;
  }
  return result.ec == std::errc() ? result.ptr : nullptr;
}

// As %e prints it, with more decimals only if six would read back as another number.
inline void append_decimal(std::string& out, float value) {
  char text[32];
  char* last = std::to_chars(text, std::end(text), value, std::chars_format::scientific).ptr;
  if (last - text - std::signbit(value) < int(sizeof "1.234567e+00") - 1)
    last = std::to_chars(text, std::end(text), value, std::chars_format::scientific, 6).ptr;
  out.append(text, last - text);
}

#else

#include <locale.h>
#ifdef __APPLE__
#include <xlocale.h>
#endif

#include <algorithm>
#include <cstdio>
#include <cstdlib>

// While it lives, this thread's decimal mark is a point.
class PlainLocale {
 public:
  PlainLocale() {
    static const locale_t plain = newlocale(LC_ALL_MASK, "C", nullptr);
    before_ = uselocale(plain);
  }
  ~PlainLocale() { uselocale(before_); }

 private:
  locale_t before_;
};

inline const char* parse_decimal(const char* first, const char* end, float& value) {
  // strtof would also take spaces, a plus sign and hexadecimal, and needs its text to end in a zero.
  const auto belongs = [](char c) {
    return (c >= '0' && c <= '9') || c == '.' || c == '-' || c == '+' || c == 'e' || c == 'E';
  };
  const std::string text(first, std::find_if_not(first, end, belongs));
  const PlainLocale locale;
  char* last = nullptr;
  value = std::strtof(text.c_str(), &last);
  return last == text.c_str() || text[0] == '+' ? nullptr : first + (last - text.c_str());
}

inline void append_decimal(std::string& out, float value) {
  const PlainLocale locale;
  char text[32];
  for (int decimals = 6; decimals <= 8; ++decimals) {
    std::snprintf(text, sizeof text, "%.*e", decimals, double(value));
    if (std::strtof(text, nullptr) == value) break;
  }
  out += text;
}

#endif
