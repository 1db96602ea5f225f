// The summed-out likelihood as a plain C function, beside the full sum in extended precision.
#include <cmath>
#include <vector>

#include "sentinel_sum.hpp"

using Long = long double;

static Long log_beta(Long a, Long b) { return lgammal(a) + lgammal(b) - lgammal(a + b); }

// The paper's, where it has one. Any other moves both sums alike.
static Long log_constant(Long n, Long a, Long b) {
  return log_beta(n + 1, a + b) - lgammal(a > 0 ? a : 1) - lgammal(b);
}

static Long log_none(Long n, Long a, Long b, Long s) {
  return log_constant(n, a, b) + lgammal(s + a) - lgammal(s) + lgammal(n + b) - lgammal(n + 1);
}

// Rows in: ili, a, b, mean, size, s. Rows out: log-likelihood, and its slopes by mean and size.
extern "C" void strided(int rows, const double* in, double* out) {
  for (; rows--; in += 6, out += 3) {
    const Long n = in[0], a = in[1], b = in[2];
    const flustan::Cell cell{in[0], in[1], in[2], double(log_constant(n, a, b)),
                             double(log_none(n, a, b, in[5])), in[5]};
    const auto found = flustan::cell_likelihood(cell, in[3], flustan::Size(in[4]));
    out[0] = found.log_lik, out[1] = found.by_mean, out[2] = found.by_size;
  }
}

// Every term, each from the last. The sums are rescaled as they grow.
extern "C" void full(int rows, const double* in, double* out) {
  for (; rows--; in += 6, out += 3) {
    const Long n = in[0], a = in[1], b = in[2], mean = in[3], r = in[4], s = in[5];
    const bool poisson = std::isinf(in[4]);
    const Long log_p0 = poisson ? -mean : -r * log1pl(mean / r);
    Long log_scale = log_p0 + log_none(n, a, b, s);
    Long term = 1, total = 0, excess = 0, digammas = 0, digamma = 0;
    for (Long F = 0; F <= n && term > 1e-2000L; ++F) {
      total += term, excess += term * (F - mean), digammas += term * digamma;
      term *= (poisson ? mean : (F + r) * mean / (mean + r)) / (F + 1);
      if (F < n) term *= (n - F) / (F + s) * (F + s + a) / (n - F - 1 + b);
      if (!poisson) digamma += 1 / (F + r);
      if (term > 1e1000L) {
        term /= 1e1000L, total /= 1e1000L, excess /= 1e1000L, digammas /= 1e1000L;
        log_scale += logl(1e1000L);
      }
    }
    out[0] = log_scale + logl(total);
    out[1] = excess / total / mean * (poisson ? 1 : r / (mean + r));
    out[2] = poisson ? 0 : digammas / total + log_p0 / r - excess / total / (mean + r);
  }
}
