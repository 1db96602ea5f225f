// The equations of sentinel_ode.stan, and its summed-out likelihood.
#include "bridge.hpp"
#include "sentinel_sum.hpp"

namespace flustan {

// `infectious` and `flows` in functions/sentinel_flows.stan, for the stepper.
template <int kAges>
struct Sentinel : Shape<Ages, 5, 6, kAges> {
  enum { infected, E1, E2, I1, I2 };
  enum { susceptibility, susceptible, latent, recovery, early, late };

  template <class Terms>
  auto infectious(Terms y, Terms rate) const {
    return rate[early] * y[I1] + rate[late] * y[I2];
  }

  template <class Terms, class Force, class Flow>
  void flows(Terms y, Terms rate, Force force, Flow flow) const {
    const auto infections = force * (rate[susceptibility] * (rate[susceptible] - y[infected]));
    flow(outside, infected, infections);
    flow(outside, E1, infections);
    flow(E1, E2, known(rate[latent]) * y[E1]);
    flow(E2, I1, known(rate[latent]) * y[E2]);
    flow(I1, I2, known(rate[recovery]) * y[I1]);
    flow(I2, outside, known(rate[recovery]) * y[I2]);
  }
};

template <class Vector>
Vector read_model(const Plan& plan, const Vector& inputs) {
  if (plan.ages <= 4) return read(Sentinel<4>(), plan, inputs);
  return plan.ages <= 8 ? read(Sentinel<8>(), plan, inputs) : read(Sentinel<24>(), plan, inputs);
}

// `inputs` are each cell's mean, then the size.
inline void score(const double* inputs, const std::vector<Reals>& cells, CellLikelihood* found) {
  run([&] {
    const Size size(inputs[cells.size()]);
    for (const Reals& row : cells)
      *found++ = cell_likelihood({row[0], row[1], row[2], row[3], row[4], row[5]}, *inputs++, size);
  });
}

}  // namespace flustan

namespace sentinel_ode_model_namespace {

FLUSTAN_KERNEL

inline Eigen::VectorXd summed_out(const Eigen::VectorXd& inputs,
                                  const std::vector<flustan::Reals>& cells, std::ostream*) {
  std::vector<flustan::CellLikelihood> found(cells.size());
  flustan::score(inputs.data(), cells, found.data());
  return Eigen::VectorXd::NullaryExpr(cells.size(), [&](long i) { return found[i].log_lik; });
}

inline flustan::VarVector summed_out(const flustan::VarVector& inputs,
                                     const std::vector<flustan::Reals>& cells, std::ostream*) {
  const int n = cells.size();
  const Eigen::VectorXd values = inputs.val();
  auto* found = flustan::on_arena<flustan::CellLikelihood>(n);
  flustan::score(values.data(), cells, found);
  stan::arena_t<flustan::VarVector> causes = inputs, log_lik(n);
  for (int i = 0; i < n; ++i) log_lik(i) = found[i].log_lik;
  stan::math::reverse_pass_callback([causes, log_lik, found, n]() mutable {
    for (int i = 0; i < n; ++i) {
      causes(i).vi_->adj_ += log_lik(i).adj() * found[i].by_mean;
      causes(n).vi_->adj_ += log_lik(i).adj() * found[i].by_size;
    }
  });
  return log_lik;
}

}  // namespace sentinel_ode_model_namespace
