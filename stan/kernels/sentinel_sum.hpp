// The likelihood of one ILI count and its swabs, with the number F that are influenza summed out:
//
//   sum over F = 0..ili of  Pr(F) constant Gamma(F + s + a) Gamma(ili - F + b)
//                                          / (Gamma(F + s) Gamma(ili - F + 1))
//
// A smooth window splits each term between the two ends and the interior. The ends, where the
// summand may be steep or have a second mode, are added term by term. What is left is so smooth
// that its sum equals its integral, which equal strides in logit(F / ili) give to about 1e-11.
// So the cost hardly depends on the count. This header needs nothing from Stan.
#ifndef FLUSTAN_SENTINEL_SUM_HPP
#define FLUSTAN_SENTINEL_SUM_HPP

#include <algorithm>
#include <array>
#include <cmath>

#include "lane_math.hpp"

namespace flustan {

struct Cell {
  double ili;
  double a, b;          // the positive and the negative swabs, each with its prior count
  double log_constant;
  double log_none;      // log of the weight of F = 0
  double s;             // the cases of influenza that the swabs are taken to see beyond F
};

struct CellLikelihood {
  double log_lik, by_mean, by_size;  // with its derivatives
};

inline double digamma_of(double x) {
  double shift = 0;
  for (; x < 12; x += 1) shift += 1 / x;
  return Stirling(Lanes{} + x).digamma[0] - shift;
}

// Of the negative binomial. Infinity stands for the Poisson.
struct Size {
  bool poisson;
  double r, log_gamma, digamma;

  explicit Size(double size)
      : poisson(std::isinf(size)),
        r(size),
        log_gamma(poisson ? 0 : std::lgamma(size)),
        digamma(poisson ? 0 : digamma_of(size)) {}
};

constexpr int kEnd = 60;              // terms from either end, beyond which the window is 4e-12
constexpr double kInterior = 1.5;     // nearer than this to an end, the window is 1 - 7e-12
constexpr double kNegligible = 1e-12; // a term against the largest

// The ends' part of a term at distance x from one: the chance that a Poisson(x) is under 16.
inline Lanes end_window(const Lanes& x) {
  Lanes series = Lanes{} + 1.0;
#pragma GCC unroll 16
  for (int k = 15; k > 0; --k) series = 1.0 + series * (x * (1.0 / k));
  return series * lanes_exp(-x);
}

inline const std::array<double, kEnd + 1>& end_windows() {
  static const std::array<double, kEnd + 1> table = [] {
    std::array<double, kEnd + 1> made;
    for (int k = 0; k <= kEnd; ++k) made[k] = end_window(Lanes{} + 1.0 * k)[0];
    return made;
  }();
  return table;
}

class CellSum {
 public:
  CellSum(const Cell& cell, double mean, const Size& size)
      : cell_(cell), size_(size), n_(cell.ili), mean_(mean) {
    odds_ = size.poisson ? mean : mean / (mean + size.r);
    log_p0_ = size.poisson ? -mean : -size.r * std::log1p(mean / size.r);
    mode_ = find_mode();
  }

  CellLikelihood result() {
    if (n_ <= 2 * kEnd + 8) {
      add_terms(0, n_, false);
    } else {
      log_odds_ = size_.poisson ? std::log(mean_) : -std::log1p(size_.r / mean_);
      const bool low = mode_ < kEnd / 2;
      if (!(low && add_terms(0, kEnd, true))) {
        add_interior();
        // Below size 1 there can be a second mode at 0, and below b = 1 another at ili.
        const bool spike = size_.r < 1 && cell_.log_none > log_scale_ - 30;
        if (!low && (reaches_low_ || spike)) add_terms(0, kEnd, true);
        if (reaches_high_ || cell_.b < 1) add_terms(n_ - kEnd, n_, true);
      }
    }
    const double log_lik = log_p0_ + log_scale_ + std::log(total_);
    const double excess = count_ / total_ - mean_, r = size_.r;
    if (size_.poisson) return {log_lik, excess / mean_, 0};
    return {log_lik, excess / mean_ * (r / (mean_ + r)),
            digammas_ / total_ + log_p0_ / r - excess / (mean_ + r)};
  }

 private:
  // Of the summand times F (ili - F), which has only one: where its ratio of neighbours passes 1.
  double find_mode() const {
    double low = 0, high = n_;
    const double slope = size_.poisson ? 0 : odds_;
    const double level = size_.poisson ? odds_ : odds_ * (size_.r + 1);
    while (high - low > 1 && (high - low) * (high - low) > 0.25 * std::min(low, n_ - high)) {
      const double x = 0.5 * (low + high), rest = n_ - x;
      const bool rising = (slope * x + level) * ((x + 1 + cell_.a) * rest) >
                          (x + 1) * (x + 1) * (rest + cell_.b);
      low = rising ? x : low;
      high = rising ? high : x;
    }
    return 0.5 * (low + high);
  }

  // Sums of terms, of terms times F, and of terms times digamma(F + r) - digamma(r).
  void add(double log_scale, double total, double count, double digammas) {
    if (total_ == 0) {
      log_scale_ = log_scale, total_ = total, count_ = count, digammas_ = digammas;
      return;
    }
    const double shrink = std::exp(-std::fabs(log_scale - log_scale_));
    const double mine = log_scale > log_scale_ ? shrink : 1;
    const double theirs = log_scale > log_scale_ ? 1 : shrink;
    log_scale_ = std::max(log_scale, log_scale_);
    total_ = mine * total_ + theirs * total;
    count_ = mine * count_ + theirs * count;
    digammas_ = mine * digammas_ + theirs * digammas;
  }

  // Each term from the one before. True if they died away, so that no later one matters.
  bool add_terms(double first, double last, bool windowed) {
    const double a = cell_.a, b = cell_.b, s = cell_.s, r = size_.r;
    double log_scale = cell_.log_none, digamma = 0;
    if (first > 0) {
      Lanes log_terms, digammas;
      terms_at(Lanes{} + first, log_terms, digammas);
      log_scale = log_terms[0], digamma = digammas[0];
    }
    const double* windows = end_windows().data();
    const int steps = last - first;
    double term = 1, total = 0, count = 0, digammas = 0, whole = 0, whole_count = 0,
           whole_digammas = 0;
    for (int k = 0; k <= steps; ++k) {
      const double F = first + k;
      const double part = windowed ? term * windows[first > 0 ? steps - k : k] : term;
      total += part, count += part * F, digammas += part * digamma;
      whole += term, whole_count += term * F, whole_digammas += term * digamma;
      if (first == 0 && F > mode_ + 2 && b >= 1 && term * F < 0.1 * kNegligible * whole_count) {
        add(log_scale, whole, whole_count, whole_digammas);
        return true;
      }
      if (k == steps) break;
      const double rest = n_ - F, rising = size_.poisson ? odds_ : odds_ * (F + r);
      term *= rising * ((F + s + a) * rest) / ((F + 1) * (F + s) * (rest - 1 + b));
      digamma += 1 / (F + r);
      if (term > 1e150) {
        term *= 1e-150, total *= 1e-150, count *= 1e-150, digammas *= 1e-150;
        whole *= 1e-150, whole_count *= 1e-150, whole_digammas *= 1e-150;
        log_scale += 150 * 2.302585092994046;
      }
    }
    add(log_scale, total, count, digammas);
    return false;
  }

  // Log terms, less log Pr(0), at any real F that is not close to an end.
  void terms_at(const Lanes& F, Lanes& log_terms, Lanes& digammas) const {
    const Lanes rest = n_ - F;
    const Lanes factorial = Stirling(F + 1.0).log_gamma;
    const Lanes seen = cell_.s == 1 ? factorial : Stirling(F + cell_.s).log_gamma;
    log_terms = (Stirling(F + (cell_.s + cell_.a)).log_gamma - seen) +
                (Stirling(rest + cell_.b).log_gamma - Stirling(rest + 1.0).log_gamma) +
                cell_.log_constant;
    if (size_.poisson) {
      log_terms += F * log_odds_ - factorial;
      digammas = Lanes{};
    } else {
      const Stirling rising(F + size_.r);
      log_terms += (rising.log_gamma - factorial) - size_.log_gamma + F * log_odds_;
      digammas = rising.digamma - size_.digamma;
    }
  }

  // The trapezoid rule in u = logit(F / ili), outwards from the mode.
  void add_interior() {
    const double x = std::min(std::max(mode_, 4.0), n_ - 4), rest = n_ - x, width = x * rest / n_;
    const double own = size_.poisson ? 1 / (x + 1) : size_.r / ((x + 1) * (x + 1 + size_.r));
    const double curvature =
        own + cell_.a / ((x + 1) * (x + 1 + cell_.a)) + cell_.b / (rest * (rest + cell_.b));
    // 1.3 nodes to an sd, and no stride above 0.18, which the window needs.
    const double stride = 1 / std::sqrt(1.69 * curvature * width * width + 30);
    const double centre = std::log(x / rest);
    const Lanes offsets = {Half{-3.5, -2.5, -1.5, -0.5}, Half{0.5, 1.5, 2.5, 3.5}};
    Lanes total{}, count{}, digammas{};
    double log_scale = 0, peak = 0;
    bool more[2] = {true, true};  // below and above
    for (int block = 0; more[0] || more[1]; block = block < 0 ? -block : -block - 1) {
      if (block != 0 && !more[block > 0]) continue;
      const Lanes odds = lanes_exp(centre + (offsets + 1.0 * kLanes * block) * stride);
      Lanes F = n_ * odds / (1.0 + odds), window = Lanes{} + 1.0;
      const double lowest = F[0], highest = F[kLanes - 1];
      if (lowest < kEnd || highest > n_ - kEnd) {
        for (int lane = 0; lane < kLanes; ++lane)
          F[lane] = std::min(std::max(F[lane], 1.0), n_ - 1);
        if (lowest < kEnd) window -= end_window(F);
        if (highest > n_ - kEnd) window -= end_window(n_ - F);
      }
      Lanes log_terms, digamma;
      terms_at(F, log_terms, digamma);
      if (block == 0) {
        log_scale = log_terms[0];
        for (int lane = 1; lane < kLanes; ++lane)
          log_scale = std::max(log_scale, log_terms[lane]);
      }
      const Lanes terms = lanes_exp(log_terms - log_scale) * (F * (n_ - F));
      const Lanes parts = terms * window;
      total += parts, count += parts * F, digammas += parts * digamma;
      if (block == 0) peak = lane_sum(terms);
      if (block <= 0) {
        more[0] = lowest > kInterior && terms[0] > kNegligible * peak;
        reaches_low_ = lowest < kEnd;
      }
      if (block >= 0) {
        more[1] = highest < n_ - kInterior && terms[kLanes - 1] > kNegligible * peak;
        reaches_high_ = highest > n_ - kEnd;
      }
    }
    const double weight = stride / n_;
    add(log_scale, weight * lane_sum(total), weight * lane_sum(count), weight * lane_sum(digammas));
  }

  const Cell& cell_;
  const Size& size_;
  const double n_, mean_;
  double odds_, log_odds_ = 0, log_p0_, mode_;
  double log_scale_ = 0, total_ = 0, count_ = 0, digammas_ = 0;
  bool reaches_low_ = false, reaches_high_ = false;
};

// NaN, which makes Stan reject the proposal, where the mean or the size is absurd.
inline CellLikelihood cell_likelihood(const Cell& cell, double mean, const Size& size) {
  if (!(mean > 1e-30 && mean < 1e30 && size.r > 1e-30)) return {NAN, NAN, NAN};
  return CellSum(cell, mean, size).result();
}

}  // namespace flustan

#endif
