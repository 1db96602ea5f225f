// `averaging` in functions/pooling.stan. Only the answer is differentiated, and not the search.
#include "bridge.hpp"

namespace attack_rate_model_namespace {

// `inputs` are the effects, and then the weighted mean that the shares must have.
inline Eigen::VectorXd averaging(const Eigen::VectorXd& inputs, const flustan::Reals& weights,
                                 std::ostream*) {
  const int n = weights.size();
  const Eigen::Map<const Eigen::ArrayXd> effect(inputs.data(), n), weight(weights.data(), n);
  const double wanted = stan::math::logit(inputs(n));
  double low = wanted - effect.maxCoeff(), high = wanted - effect.minCoeff();
  double level = wanted - (weight * effect).sum();
  Eigen::ArrayXd share;
  // Newton's method, which bisects if it would leave the bracket.
  for (int attempt = 0; attempt < 60; ++attempt) {
    share = 1 / (1 + (-level - effect).exp());
    const double average = (weight * share).sum(), gap = stan::math::logit(average) - wanted;
    if (std::fabs(gap) < 1e-12) break;
    const double slope = (weight * share * (1 - share)).sum() / (average * (1 - average));
    const double next = level - gap / slope;
    (gap > 0 ? high : low) = level;
    level = next > low && next < high ? next : (low + high) / 2;
  }
  return share;
}

inline flustan::VarVector averaging(const flustan::VarVector& inputs, const flustan::Reals& weights,
                                    std::ostream*) {
  const int n = weights.size();
  const Eigen::VectorXd found = averaging(Eigen::VectorXd(inputs.val()), weights, nullptr);
  stan::arena_t<flustan::VarVector> causes = inputs, shares = found;
  stan::arena_t<Eigen::VectorXd> slope = found.array() * (1 - found.array());
  stan::arena_t<Eigen::VectorXd> sway = slope.cwiseProduct(Eigen::VectorXd::Map(weights.data(), n));
  stan::math::reverse_pass_callback([=]() mutable {
    const double of_mean = slope.dot(shares.adj()) / std::fmax(sway.sum(), 1e-300);
    for (int i = 0; i < n; ++i) causes(i).adj() += shares(i).adj() * slope(i) - of_mean * sway(i);
    causes(n).adj() += of_mean;
  });
  return shares;
}

}  // namespace attack_rate_model_namespace
