// The equations of `flows` in serology.stan and their transpose, for four age groups at a time.
#ifndef FLUSTAN_SEROLOGY_FLOWS_HPP
#define FLUSTAN_SEROLOGY_FLOWS_HPP

#include <vector>

namespace flustan {

// One number for each of four age groups. Ages make better lanes than levels, since boosting mixes
// levels but never ages. Lanes past the last age group hold zeros.
struct Ages {
  static constexpr int kSize = 4;
  typedef double Vector __attribute__((vector_size(kSize * sizeof(double)), aligned(8)));
  Vector v;
};

inline Ages operator+(const Ages& a, const Ages& b) { return {a.v + b.v}; }
inline Ages operator-(const Ages& a, const Ages& b) { return {a.v - b.v}; }
inline Ages operator*(const Ages& a, const Ages& b) { return {a.v * b.v}; }
inline Ages operator*(const Ages& a, double b) { return {a.v * b}; }
inline void operator+=(Ages& a, const Ages& b) { a.v += b.v; }
inline double total(const Ages& a) { return (a.v[0] + a.v[1]) + (a.v[2] + a.v[3]); }

// A Stan matrix with a row for each age is held as blocks of four rows, one block after another.
using AgeMatrix = std::vector<Ages>;

// kLevels is the number of levels, so that loops unroll, or 0 to take it at run time.
template <int kLevels>
struct SerologyFlows {
  static constexpr int kMostLevels = kLevels ? kLevels : 16, kMostBlocks = 5;

  int n_ages, n_levels;
  double recovery_rate, waning_rate;

  int levels() const { return kLevels ? kLevels : n_levels; }
  int blocks() const { return (n_ages + Ages::kSize - 1) / Ages::kSize; }
  // Columns of the state: S, I and R at each level, then infections so far.
  int states() const { return 3 * levels() + 1; }
  // Columns of the inputs, as `packed` in serology.stan orders them. The first are S at the start.
  int susceptibility() const { return levels(); }
  int rise() const { return 2 * levels(); }  // by 0 levels, 1 level, ...
  int seeded() const { return 3 * levels(); }
  int hidden() const { return 3 * levels() + 1; }
  int transmission() const { return 3 * levels() + 2; }
  int inputs() const { return transmission() + n_ages; }

  void count_infectious(const Ages* y, Ages* infectious) const {
    for (int block = 0; block < blocks(); ++block) {
      const Ages* I = y + block * states() + levels();
      Ages sum = I[0];
      for (int i = 1; i < levels(); ++i) sum += I[i];
      infectious[block] = sum;
    }
  }

  Ages force(const Ages* in, const Ages* infectious) const {
    Ages sum{};
    for (unsigned age = 0; age < unsigned(n_ages); ++age)
      sum += in[transmission() + age] * infectious[age / Ages::kSize].v[age % Ages::kSize];
    return sum;
  }

  // The change over `span` days, at the present rates.
  void change(double span, const Ages* __restrict in, const Ages* __restrict y,
              Ages* __restrict dy) const {
    const int L = levels(), top = L - 1;
    const double recovery = span * recovery_rate, waning = span * waning_rate;
    Ages infectious[kMostBlocks];
    count_infectious(y, infectious);
    for (int block = 0; block < blocks(); ++block, in += inputs(), y += states(), dy += states()) {
      const Ages *S = y, *I = y + L, *R = y + 2 * L, *p = in + rise();
      const Ages lambda = force(in, infectious) * span;
      Ages all_infected{}, overflow = infectious[block];
#pragma GCC unroll 10
      for (int i = 0; i < L; ++i) {
        const Ages exposed = i ? S[i] : S[i] - in[hidden()];
        const Ages infected = lambda * (in[susceptibility() + i] * exposed);
        const Ages waned = R[i] * waning;
        Ages boosted{};
        if (i < top) {
          for (int from = 0; from < i; ++from) boosted += p[i - from] * I[from];
          overflow = overflow - boosted;
        } else {
          boosted = overflow;
        }
        dy[i] = waned - infected;
        dy[L + i] = infected - I[i] * recovery;
        dy[2 * L + i] = boosted * recovery - waned;
        all_infected += infected;
      }
      dy[3 * L] = all_infected;
    }
  }

  // Sets `of_y`, and adds to `of_in` and to `of_rates` (recovery, waning). No serum depends on the
  // count of infections, so its adjoint stays zero.
  void unchange(double span, const Ages* __restrict in, const Ages* __restrict y,
                const Ages* __restrict of_dy, Ages* __restrict of_y, Ages* __restrict of_in,
                Ages* __restrict of_rates) const {
    const int L = levels(), top = L - 1;
    const double recovery = span * recovery_rate, waning = span * waning_rate;
    Ages infectious[kMostBlocks], of_infectious[kMostBlocks];
    count_infectious(y, infectious);
    for (int block = 0; block < blocks(); ++block) of_infectious[block] = Ages{};

    for (int block = 0; block < blocks(); ++block) {
      const int state = block * states();
      const Ages *given = in + block * inputs(), *S = y + state, *R = S + 2 * L;
      const Ages *of_dS = of_dy + state, *of_dI = of_dS + L, *of_dR = of_dI + L;
      Ages* of_given = of_in + block * inputs();
      const Ages lambda = force(given, infectious) * span;
      Ages of_lambda{}, of_waning{};
#pragma GCC unroll 10
      for (int i = 0; i < L; ++i) {
        const Ages of_infected = of_dI[i] - of_dS[i], of_waned = of_dS[i] - of_dR[i];
        const Ages rho = given[susceptibility() + i];
        const Ages at_stake = of_infected * (i ? S[i] : S[i] - given[hidden()]);
        of_lambda += at_stake * rho;
        of_given[susceptibility() + i] += at_stake * lambda;
        of_waning += of_waned * R[i];
        of_y[state + i] = of_infected * rho * lambda;
        of_y[state + 2 * L + i] = of_waned * waning;
      }
      of_given[hidden()] = of_given[hidden()] - of_y[state];
      of_rates[1] += of_waning * span;
      of_lambda = of_lambda * span;
      for (int from = 0; from < blocks(); ++from) {
        Ages sums{};
#pragma GCC unroll 4
        for (int lane = 0; lane < Ages::kSize; ++lane) {
          const int column = transmission() + from * Ages::kSize + lane;
          if (column >= inputs()) break;
          of_given[column] += of_lambda * infectious[from].v[lane];
          sums.v[lane] = total(of_lambda * given[column]);
        }
        of_infectious[from] += sums;
      }
    }

    for (int block = 0; block < blocks(); ++block) {
      const int state = block * states();
      const Ages *p = in + block * inputs() + rise(), *I = y + state + L;
      const Ages *of_dI = of_dy + state + L, *of_dR = of_dI + L;
      Ages* of_p = of_in + block * inputs() + rise();
      // Whoever is boosted to a level below the top is taken from the overflow.
      Ages of_boosted[kMostLevels], of_recovery{};
      for (int i = 1; i < top; ++i) of_boosted[i] = of_dR[i] - of_dR[top];
#pragma GCC unroll 10
      for (int from = 0; from < L; ++from) {
        Ages of_recovered = of_dR[top] - of_dI[from];
        for (int i = from + 1; i < top; ++i) of_recovered += p[i - from] * of_boosted[i];
        of_recovery += of_recovered * I[from];
        of_y[state + L + from] = of_recovered * recovery + of_infectious[block];
      }
#pragma GCC unroll 10
      for (int by = 1; by < top; ++by) {
        Ages sum{};
        for (int i = by; i < top; ++i) sum += I[i - by] * of_boosted[i];
        of_p[by] += sum * recovery;
      }
      of_rates[0] += of_recovery * span;
    }
  }
};

}  // namespace flustan

#endif
