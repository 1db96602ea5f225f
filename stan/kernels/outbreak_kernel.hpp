// The equations of `flows` in outbreak.stan, on the shared stepper.
#include <array>

#include "bridge.hpp"
#include "stepper.hpp"

namespace flustan {

struct Outbreak {
  double population;
  int n_states;
  const std::vector<int>& days;
  const std::vector<int>& kept;  // states to return, numbered from 1 as in Stan
  int steps_per_day;

  enum { S, E1, E2, I, A, R, T, L, onsets, ill1, ill2 };

  template <class Real>
  void operator()(const Real* inputs, Real* outputs) const {
    n_states > ill1 ? solve<ill2 + 1>(inputs, outputs) : solve<onsets + 1>(inputs, outputs);
  }

  template <int N, class Real>
  void solve(const Real* inputs, Real* outputs) const {
    using State = std::array<Real, N>;
    const Real R0 = inputs[0], susceptible = inputs[1], symptomatic = inputs[2],
               protected_ = inputs[3], waning_rate = inputs[4], latent_rate = inputs[5],
               recovery_rate = inputs[6], seeds = inputs[7], healing_rate = inputs[8];
    const Real transmission = R0 * recovery_rate / (symptomatic * population);

    State start;
    start.fill(Real(0));
    start[S] = susceptible * population;
    start[R] = population - start[S];
    start[I] = seeds;

    const auto change = [&](int, const State& y, State& dy) {
      const Real infected = (transmission * y[S]) * y[I];
      const Real incubated = latent_rate * y[E1];
      const Real infectious = latent_rate * y[E2];
      const Real onset = symptomatic * infectious;
      const Real recovered_I = recovery_rate * y[I];
      const Real recovered_A = recovery_rate * y[A];
      const Real waned = waning_rate * y[R];
      const Real lasting = protected_ * waned;
      const Real returned = waning_rate * y[T];
      dy[S] = returned - infected;
      dy[E1] = infected - incubated;
      dy[E2] = incubated - infectious;
      dy[I] = onset - recovered_I;
      dy[A] = infectious - onset - recovered_A;
      dy[R] = recovered_I + recovered_A - waned;
      dy[T] = waned - lasting - returned;
      dy[L] = lasting;
      dy[onsets] = onset;
      if (N > ill1) {
        const Real mending = healing_rate * y[N - 2];
        dy[N - 2] = onset - mending;
        dy[N - 1] = mending - healing_rate * y[N - 1];
      }
    };
    integrate(start, change, days, steps_per_day, [&](std::size_t row, State y) {
      for (std::size_t k = 0; k < kept.size(); ++k) outputs[k * days.size() + row] = y[kept[k] - 1];
    });
  }
};

}  // namespace flustan

// Plain overloads, which both the oldest and the newest stanc accept.
namespace outbreak_model_namespace {

inline Eigen::MatrixXd outbreak_kernel(const Eigen::VectorXd& inputs,
                                       const std::vector<int>& varies, const int& population,
                                       const int& n_states, const std::vector<int>& days,
                                       const std::vector<int>& kept, const int& steps_per_day,
                                       std::ostream*) {
  const flustan::Outbreak kernel{1.0 * population, n_states, days, kept, steps_per_day};
  return flustan::evaluate(kernel, inputs, varies, days.size(), kept.size());
}

inline flustan::VarMatrix outbreak_kernel(const flustan::VarVector& inputs,
                                          const std::vector<int>& varies, const int& population,
                                          const int& n_states, const std::vector<int>& days,
                                          const std::vector<int>& kept, const int& steps_per_day,
                                          std::ostream*) {
  const flustan::Outbreak kernel{1.0 * population, n_states, days, kept, steps_per_day};
  return flustan::evaluate(kernel, inputs, varies, days.size(), kept.size());
}

}  // namespace outbreak_model_namespace
