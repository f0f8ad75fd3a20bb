// Framing, the real FFT and the filter bank, with one frame in each lane.
#include "../frontend.h"

#include "simd.h"

namespace ISA {
namespace {

// to[n] gets sample `offset` + n of each lane's window, for n below LANES.
void gather(const float* const* windows, size_t offset, Floats* to) {
  Floats rows[LANES];
#pragma GCC unroll 16
  for (int i = 0; i < LANES; ++i) rows[i] = load(windows[i] + offset);
  transpose(rows);
#pragma GCC unroll 16
  for (int i = 0; i < LANES; ++i) to[i] = rows[i];
}

// Fills x[width] with the prepared windows that start at frame `first`, and returns their energies.
Floats prepare_windows(const Framing f, size_t first, Floats* x) {
  const float* windows[LANES];
  for (size_t lane = 0; lane < LANES; ++lane)
    windows[lane] = f.samples + f.shift * (first + lane < f.frames ? first + lane : f.frames - 1);
  for (size_t n = 0; n + LANES < f.width; n += LANES) gather(windows, n, x + n);
  gather(windows, f.width - LANES, x + f.width - LANES);

  Floats mean{};
  if (f.zero_mean) {
    for (size_t n = 0; n < f.width; ++n) mean += x[n];
    mean /= float(f.width);
  }
  Floats raw{}, tapered{}, previous = x[0] - mean;
  for (size_t n = 0; n < f.width; ++n) {
    const Floats sample = x[n] - mean;
    x[n] = (sample - f.preemphasis * previous) * f.taper[n];
    previous = sample;
    raw += sample * sample;
    tapered += x[n] * x[n];
  }
  return f.raw_energy ? raw : tapered;
}

struct Complex {
  Floats re, im;
};

Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
Complex operator-(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }
Complex times_minus_i(Complex a) { return {a.im, -a.re}; }
Complex turn(Complex a, const float* by) {
  return {a.re * by[0] - a.im * by[1], a.re * by[1] + a.im * by[0]};
}

// The FFT of z[points] in place, by decimation in frequency, two stages at a time. Bin k ends at places[k].
void transform(Complex* z, size_t points, const float* twiddles) {
  size_t length = points;
  for (; length >= 4; length /= 4) {
    const size_t quarter = length / 4, stride = 4 * points / length;
    for (size_t j = 0; j < quarter; ++j) {
      const float *once = twiddles + j * stride, *twice = once + j * stride;
      for (Complex* p = z + j; p < z + points; p += length) {
        const Complex a = p[0], b = p[quarter], c = p[2 * quarter], d = p[3 * quarter];
        const Complex even = a + c, odd = b + d, near = a - c, far = times_minus_i(b - d);
        p[0] = even + odd;
        p[quarter] = turn(even - odd, twice);
        p[2 * quarter] = turn(near + far, once);
        p[3 * quarter] = turn(turn(near - far, once), twice);
      }
    }
  }
  for (size_t i = 0; length == 2 && i < points; i += 2) {
    const Complex a = z[i], b = z[i + 1];
    z[i] = a + b;
    z[i + 1] = a - b;
  }
}

Floats magnitude(Complex twice_the_bin, bool power) {
  Floats result = 0.25f * (twice_the_bin.re * twice_the_bin.re + twice_the_bin.im * twice_the_bin.im);
  if (power) return result;
  float lanes[LANES];
  store(lanes, result);
#pragma GCC unroll 1  // Kept as a loop, it becomes one vector instruction.
  for (int lane = 0; lane < LANES; ++lane) lanes[lane] = __builtin_sqrtf(lanes[lane]);
  return load(lanes);
}

// Bins 1 to size / 2 - 1 of the real signal x[size], whose even and odd samples make one complex signal.
void real_spectrum(const FilterBank b, Floats* x, Floats* bins) {
  const size_t points = b.size / 2;
  Complex* z = reinterpret_cast<Complex*>(x);
  transform(z, points, b.twiddles);
  for (size_t k = 1; k <= points / 2; ++k) {
    const Complex low = z[b.places[k]], high = z[b.places[points - k]], mirror{high.re, -high.im};
    const Complex even = low + mirror, odd = turn(times_minus_i(low - mirror), b.twiddles + 2 * k);
    bins[k] = magnitude(even + odd, b.power);
    bins[points - k] = magnitude(even - odd, b.power);
  }
}

Floats dot(const float* weights, const Floats* x, size_t begin, size_t end) {
  Floats sum{};
  for (size_t i = begin; i < end; ++i) sum += weights[i] * x[i];
  return sum;
}

void store_column(Floats values, size_t rows, size_t stride, float* to) {
  for (size_t lane = 0; lane < LANES && lane < rows; ++lane) to[lane * stride] = values[lane];
}

}  // namespace

void filter_bank(const Framing& f, const FilterBank& b, void* scratch, float* out) {
  Floats *x = static_cast<Floats*>(scratch), *bins = x + b.size, *channels = bins + b.size / 2;
  const size_t stride = b.outputs + 1;
  for (size_t first = 0; first < f.frames; first += LANES, out += LANES * stride) {
    store_column(prepare_windows(f, first, x), f.frames - first, stride, out + b.outputs);
    for (size_t n = f.width; n < b.size; ++n) x[n] = Floats{};
    real_spectrum(b, x, bins);
    for (size_t c = 0; c < b.channels; ++c) {
      const Floats sum = dot(b.gains + c * (b.size / 2), bins, b.spans[2 * c], b.spans[2 * c + 1]);
      channels[c] = b.logarithm ? log(max(sum, broadcast(1.0f))) : sum;
    }
    for (size_t i = 0; i < b.outputs; ++i)
      store_column(dot(b.basis + i * b.channels, channels, 0, b.channels), f.frames - first, stride, out + i);
  }
}

void autocorrelation(const Framing& f, size_t lags, void* scratch, float* out) {
  Floats* x = static_cast<Floats*>(scratch);
  const size_t stride = lags + 1;
  for (size_t first = 0; first < f.frames; first += LANES, out += LANES * stride) {
    store_column(prepare_windows(f, first, x), f.frames - first, stride, out + lags);
    for (size_t lag = 0; lag < lags; ++lag) {
      Floats sum{};
      for (size_t n = lag; n < f.width; ++n) sum += x[n] * x[n - lag];
      store_column(sum, f.frames - first, stride, out + lag);
    }
  }
}

}  // namespace ISA
