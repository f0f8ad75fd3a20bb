// Gram-Schmidt gives Y = L Q, and Jacobi rotations then make the columns of L orthogonal.
#include "../factors.h"

#include "simd.h"

namespace ISA {
namespace {

constexpr int kMostSweeps = 20;
constexpr float kSettled = 1e-4f;  // squared cosines; convergence is quadratic, so one more sweep is spared
constexpr float kNegligible = 1e-15f;  // a squared length; it also keeps products clear of denormals

// A vector of each lane's matrix.
struct Line {
  float* data;
  int size;

  Floats operator[](int i) const { return load(data + i * LANES); }
  void set(int i, Floats value) const { store(data + i * LANES, value); }
};

Floats root(Floats x) {
  for (int lane = 0; lane < LANES; ++lane) x[lane] = __builtin_sqrtf(x[lane]);
  return x;
}

Floats dot(Line a, Line b) {
  Floats sums[4] = {};
  int i = 0;
  for (; i + 4 <= a.size; i += 4)
    for (int k = 0; k < 4; ++k) sums[k] += a[i + k] * b[i + k];
  for (; i < a.size; ++i) sums[0] += a[i] * b[i];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

struct Lines {
  float* data;
  int count, size;

  Line operator[](int i) const { return {data + size_t(i) * size * LANES, size}; }
};

// Line j of `l` becomes column j of L.
void triangulate(Lines y, Lines l) {
  for (int j = 0; j < y.count; ++j) {
    const Line q = y[j];
    const Floats power = dot(q, q), length = root(max(power, broadcast(kNegligible)));
    const Floats scale = power > kNegligible ? 1.0f / length : Floats{};
    for (int c = 0; c < q.size; ++c) q.set(c, q[c] * scale);
    for (int i = 0; i < j; ++i) l[j].set(i, Floats{});
    l[j].set(j, power * scale);
    for (int i = j + 1; i < y.count; ++i) {
      const Line row = y[i];
      const Floats part = dot(row, q);
      l[j].set(i, part);
      for (int c = 0; c < q.size; ++c) row.set(c, row[c] - part * q[c]);
    }
  }
}

// Makes lines p and q orthogonal, and returns the squared cosine that they had.
Floats rotate(Lines l, Line powers, int p, int q) {
  const Line a = l[p], b = l[q];
  const Floats alpha = powers[p], beta = powers[q], gamma = dot(a, b), gap = beta - alpha;
  const Ints live = (alpha > kNegligible) & (beta > kNegligible);
  const Floats reach = root(gap * gap + 4.0f * gamma * gamma + kNegligible * kNegligible);
  const Floats tangent = live ? 2.0f * gamma / (gap < 0 ? gap - reach : gap + reach) : Floats{};
  const Floats cosine = 1.0f / root(1.0f + tangent * tangent), sine = cosine * tangent;
  for (int i = 0; i < a.size; ++i) {
    const Floats x = a[i], y = b[i];
    a.set(i, cosine * x - sine * y);
    b.set(i, sine * x + cosine * y);
  }
  powers.set(p, alpha - tangent * gamma);
  powers.set(q, beta + tangent * gamma);
  return live ? gamma * gamma / (alpha * beta) : Floats{};
}

void orthogonalise(Lines l, Line powers) {
  for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
    for (int p = 0; p < l.count; ++p) powers.set(p, dot(l[p], l[p]));
    Floats worst = {};
    // Pairs with the same sum share no line, so the processor can overlap their rotations.
    for (int sum = 1; sum < 2 * l.count - 2; ++sum)
      for (int p = sum < l.count ? 0 : sum - l.count + 1; 2 * p < sum; ++p)
        worst = max(worst, rotate(l, powers, p, sum - p));
    bool settled = true;
    for (int lane = 0; lane < LANES; ++lane) settled &= worst[lane] < kSettled;
    if (settled) return;
  }
}

}  // namespace

void principal_loadings(const float* matrices, size_t count, int rows, int columns, float* work,
                        float* loadings) {
  const size_t given = size_t(rows) * columns, wanted = size_t(rows) * rows;
  const Lines y{work, rows, columns}, l{y.data + given * LANES, rows, rows};
  const Line powers{l.data + wanted * LANES, rows};
  for (size_t first = 0; first < count; first += LANES) {
    const size_t lanes = count - first < LANES ? count - first : LANES;
    for (size_t i = 0; i < given; ++i)
      for (size_t lane = 0; lane < LANES; ++lane)
        y.data[i * LANES + lane] = matrices[(first + (lane < lanes ? lane : 0)) * given + i];
    triangulate(y, l);
    orthogonalise(l, powers);
    for (size_t lane = 0; lane < lanes; ++lane)
      for (size_t i = 0; i < wanted; ++i) loadings[(first + lane) * wanted + i] = l.data[i * LANES + lane];
  }
}

}  // namespace ISA
