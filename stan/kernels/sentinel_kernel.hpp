// The equations of sentinel.stan, and its summed-out likelihood.
#include "stages.hpp"
#include "sentinel_sum.hpp"

namespace flustan {

// `inputs` are each cell's mean, then the size.
inline void score(const double* inputs, const std::vector<Reals>& cells, CellLikelihood* found) {
  run([&] {
    const Size size(inputs[cells.size()]);
    for (const Reals& row : cells)
      *found++ = cell_likelihood({row[0], row[1], row[2], row[3], row[4], row[5]}, *inputs++, size);
  });
}

}  // namespace flustan

#include "walk.hpp"

namespace sentinel_model_namespace {

FLUSTAN_KERNEL
FLUSTAN_STEERING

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

}  // namespace sentinel_model_namespace
