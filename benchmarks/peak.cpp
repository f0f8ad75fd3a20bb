// Prints the multiply-adds a second that one core can do on vectors of LANES floats, with nothing to load.
#include <algorithm>
#include <chrono>
#include <cstdio>

using Floats = float __attribute__((vector_size(4 * LANES)));

constexpr int kChains = 12;  // more than the units' latency times their number, and all in registers
constexpr long kSteps = 100'000;

int main(int count, char**) {
  const Floats factor = Floats{} + 0.5f * count, term = Floats{} + 0.25f * count;
  Floats sums[kChains];
  for (int n = 0; n < kChains; ++n) sums[n] = Floats{} + float(n);
  double least = 1e9;
  for (int trial = 0; trial < 600; ++trial) {
    const auto start = std::chrono::steady_clock::now();
    for (long step = 0; step < kSteps; ++step)
#pragma GCC unroll 12
      for (int n = 0; n < kChains; ++n) sums[n] = sums[n] * factor + term;
    least = std::min(least, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  float used = 0;
  for (int n = 0; n < kChains; ++n)
    for (int lane = 0; lane < LANES; ++lane) used += sums[n][lane];
  std::printf("%g %g\n", double(kSteps) * kChains * LANES / least, used);
}
