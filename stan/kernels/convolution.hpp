// `convolved` in functions/signals.stan. Written in Stan, it takes half of a gradient's time.
#ifndef FLUSTAN_CONVOLUTION_HPP
#define FLUSTAN_CONVOLUTION_HPP

#include <stan/math/rev.hpp>
#include <algorithm>
#include <vector>

namespace flustan {

template <class Daily, class Weights>
auto convolved(const Daily& daily, const Weights& weights, const std::vector<int>& days,
               std::ostream*) {
  using stan::math::var;
  const Eigen::VectorXd x = stan::math::value_of(daily), w = stan::math::value_of(weights);
  Eigen::VectorXd sums(days.size());
  for (int i = 0; i < sums.size(); ++i) {
    stan::math::check_bounded("convolved", "day", days[i], 0, x.size());
    const int n = std::min<int>(days[i], w.size());
    sums(i) = w.tail(n).dot(x.segment(days[i] - n, n));
  }
  if constexpr (!stan::is_var<stan::return_type_t<Daily, Weights>>::value) {
    return sums;
  } else {
    using Vars = Eigen::Matrix<var, Eigen::Dynamic, 1>;
    stan::arena_t<Vars> of_daily = daily.template cast<var>(), of_sums = sums.cast<var>();
    stan::arena_t<Vars> of_weights = weights.template cast<var>();
    stan::math::reverse_pass_callback([=, days = stan::math::to_arena(days)]() mutable {
      const Eigen::VectorXd x = of_daily.val(), w = of_weights.val();
      Eigen::VectorXd by_x = Eigen::VectorXd::Zero(x.size());
      Eigen::VectorXd by_w = Eigen::VectorXd::Zero(w.size());
      for (int i = 0; i < of_sums.size(); ++i) {
        const int n = std::min<int>(days[i], w.size());
        by_x.segment(days[i] - n, n) += of_sums(i).adj() * w.tail(n);
        by_w.tail(n) += of_sums(i).adj() * x.segment(days[i] - n, n);
      }
      of_daily.adj() += by_x;
      of_weights.adj() += by_w;
    });
    return Vars(of_sums);
  }
}

}  // namespace flustan

#endif
