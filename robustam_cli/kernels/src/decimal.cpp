#include "decimal.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string>

namespace {

constexpr int kExactPowers = 22;  // Up to here a double holds a power of ten exactly.
constexpr double kPowers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                              1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

bool is_digit(char c) { return unsigned(c - '0') < 10; }

// Where "inf" or "infinity" ends, in either case, or null if neither stands here.
const char* pass_infinity(const char* at, const char* end) {
  int matched = 0;
  while (matched < 8 && at + matched < end && (at[matched] | 0x20) == "infinity"[matched]) ++matched;
  return matched < 3 ? nullptr : at + (matched < 8 ? 3 : 8);
}

// Each gives digits * 10^power, and false if that may have been rounded more than once (Clinger, 1990).
bool convert_quickly(uint64_t digits, int64_t power, double& value) {
  if (digits >> 53 || std::abs(power) > kExactPowers) return false;
  value = power < 0 ? int64_t(digits) / kPowers[-power] : int64_t(digits) * kPowers[power];
  return true;
}

bool convert_quickly(uint64_t digits, int64_t power, float& value) {
  double wide;
  if (!convert_quickly(digits, power, wide) || wide > 1e38) return false;
  uint64_t bits;
  std::memcpy(&bits, &wide, sizeof bits);
  value = float(wide);
  return (bits & 0x1fffffff) != 0x10000000;  // Only half-way between two floats can a second rounding err.
}

// The C library is given no decimal mark, so its locale does not matter.
void convert_slowly(const std::string& digits, int64_t power, double& value) {
  value = std::strtod((digits + 'e' + std::to_string(power)).c_str(), nullptr);
}

void convert_slowly(const std::string& digits, int64_t power, float& value) {
  value = std::strtof((digits + 'e' + std::to_string(power)).c_str(), nullptr);
}

// Six digits at once, as %e writes its decimals. False unless they are all digits. Eight bytes must be there.
bool take_six_digits(const char* at, uint64_t& digits) {
  uint64_t bytes;
  std::memcpy(&bytes, at, sizeof bytes);
  if (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__) bytes = __builtin_bswap64(bytes);
  bytes = (bytes ^ 0x3030303030303030) << 16;
  if ((bytes | (bytes + 0x0606060606060606)) & 0xf0f0f0f0f0f0f0f0) return false;
  bytes = (10 * bytes + (bytes >> 8)) & 0x00ff00ff00ff00ff;
  bytes = (100 * bytes + (bytes >> 16)) & 0x0000ffff0000ffff;
  digits = 1'000'000 * digits + uint32_t(10'000 * bytes + (bytes >> 32));
  return true;
}

// A number as `write_decimal` writes it, with few branches that the text could make hard to predict.
const char* parse_usual(const char* at, const char* end, float& value) {
  if (end - at < ptrdiff_t(kLongestDecimal)) return nullptr;
  const bool negative = *at == '-';
  at += negative;
  uint64_t digits = at[0] - '0';
  if (!is_digit(at[0]) || at[1] != '.' || !take_six_digits(at + 2, digits)) return nullptr;
  const int seventh = is_digit(at[8]), eighth = seventh & is_digit(at[9]);
  digits += seventh * (9 * digits + (at[8] - '0'));
  digits += eighth * (9 * digits + (at[9] - '0'));
  at += 8 + seventh + eighth;
  if (!((at[0] == 'e') & ((at[1] == '-') | (at[1] == '+')) & is_digit(at[2]) & is_digit(at[3]) &
        !is_digit(at[4])))
    return nullptr;
  const int exponent =
      (10 * (at[2] - '0') + at[3] - '0') * (',' - at[1]);  // The comma lies between the signs.
  if (!convert_quickly(digits, exponent - 6 - seventh - eighth, value)) return nullptr;
  value = std::copysign(value, float(1 - 2 * negative));
  return at + 4;
}

template <typename Real>
const char* parse(const char* at, const char* end, Real& value) {
  const bool negative = at < end && *at == '-';
  at += at < end && (*at == '-' || *at == '+');
  uint64_t digits = 0;
  const auto take_digits = [&] {
    const char* first = at;
    for (; at < end && is_digit(*at); ++at) digits = 10 * digits + (*at - '0');
    return at - first;
  };
  const char* const first = at;
  const int64_t whole = take_digits();
  const int64_t decimals = at < end && *at == '.' ? (++at, take_digits()) : 0;
  if (whole + decimals == 0) {
    value = negative ? -INFINITY : INFINITY;
    return pass_infinity(first, end);
  }

  const char* const last = at;
  int64_t power = 0;
  if (end - at > 1 && (*at == 'e' || *at == 'E')) {
    const char* next = at + 1 + (at[1] == '-' || at[1] == '+');
    if (next < end && is_digit(*next)) {
      for (; next < end && is_digit(*next); ++next)
        power = std::min(10 * power + (*next - '0'), int64_t(1) << 50);
      if (at[1] == '-') power = -power;
      at = next;
    }
  }
  if (whole + decimals > 19 || !convert_quickly(digits, power - decimals, value))
    convert_slowly(std::string(first, whole).append(last - decimals, last), power - decimals, value);
  value = std::copysign(value, Real(1 - 2 * negative));
  return at;
}

struct Decimal {
  uint32_t digits;  // nine, of which 1 + `decimals` count
  int decimals, exponent;
};

// The shortest form of a positive value. False if the value is extreme, or a choice is too close to call.
bool shorten_quickly(float value, Decimal& decimal) {
  uint32_t bits;
  std::memcpy(&bits, &value, sizeof bits);
  int exponent = (int(bits >> 23) - 127) * 1233 >> 12;  // log10(2) is 1233/4096; this may be one too low
  if (exponent < 8 - kExactPowers || exponent > 6 || bits << 9 == 0) return false;
  exponent += value * kPowers[8 - exponent] >= 1e9;
  const uint32_t next_bits = bits + 1;
  float next;
  std::memcpy(&next, &next_bits, sizeof next);
  const double scaled = value * kPowers[8 - exponent], reach = (next - value) * kPowers[8 - exponent] / 2;
  const uint32_t whole = uint32_t(scaled);
  const uint32_t rounded[] = {(whole + 50) / 100 * 100, (whole + 5) / 10 * 10, uint32_t(scaled + 0.5)};
  const double misses[] = {std::abs(rounded[0] - scaled) - reach, std::abs(rounded[1] - scaled) - reach};
  const int extra = (misses[0] > 0) + (misses[1] > 0);
  decimal = {rounded[extra], 6 + extra, exponent};
  const double off = std::abs(decimal.digits - scaled), half_step = kPowers[2 - extra] / 2;
  return std::min({std::abs(misses[0]), std::abs(misses[1]), half_step - off}) > 1e-6 &&
         whole >= 100'000'000 && decimal.digits < 1'000'000'000;
}

Decimal shorten_slowly(float value) {
  for (int decimals = 6;; ++decimals) {
    char text[32];
    std::snprintf(text, sizeof text, "%.*e", decimals, double(value));
    uint32_t digits = 0;
    const char* at = text;
    for (; *at != 'e'; ++at)
      if (is_digit(*at)) digits = 10 * digits + (*at - '0');
    const int exponent = std::atoi(at + 1);
    // Floats lie twice as far apart above a power of two as below it, so the next decimal up may serve.
    for (const uint32_t tried : {digits, digits + 1}) {
      float read_back;
      convert_slowly(std::to_string(tried), exponent - decimals, read_back);
      if (read_back == value) return {tried * uint32_t(kPowers[8 - decimals]), decimals, exponent};
    }
  }
}

// Four digits, with leading zeros.
void write_digits(char* text, uint32_t number) {
  const uint32_t high = number / 100, low = number % 100;
  const char digits[] = {char('0' + high / 10), char('0' + high % 10), char('0' + low / 10),
                         char('0' + low % 10)};
  std::memcpy(text, digits, sizeof digits);
}

}  // namespace

const char* parse_decimal(const char* first, const char* end, float& value) {
  const char* usual = parse_usual(first, end, value);
  return usual ? usual : parse(first, end, value);
}

const char* parse_decimal(const char* first, const char* end, double& value) {
  return parse(first, end, value);
}

char* write_decimal(char* text, float value) {
  *text = '-';
  text += std::signbit(value);
  if (!std::isfinite(value)) return std::copy_n(std::isnan(value) ? "nan" : "inf", 3, text);
  if (value == 0 || std::abs(value) == 1)
    return std::copy_n(value ? "1.000000e+00" : "0.000000e+00", 12, text);
  Decimal decimal;
  if (!shorten_quickly(std::abs(value), decimal)) decimal = shorten_slowly(std::abs(value));
  const auto [digits, decimals, exponent] = decimal;
  text[0] = char('0' + digits / 100'000'000), text[1] = '.';
  write_digits(text + 2, digits / 10'000 % 10'000), write_digits(text + 6, digits % 10'000);
  text += decimals + 2;
  *text++ = 'e', *text++ = exponent < 0 ? '-' : '+';
  *text++ = char('0' + std::abs(exponent) / 10), *text++ = char('0' + std::abs(exponent) % 10);
  return text;
}
