// `shared_out` in sentinel.stan, with its derivatives.
#include <stan/math/rev.hpp>
#include <tuple>
#include <vector>

#include "printing.hpp"

namespace flustan {

using ByAge = Eigen::Array<double, Eigen::Dynamic, 1, Eigen::DontAlign, 24, 1>;  // as is the arena
constexpr double kLeastLeft = 0.05;  // of an age's people at risk, after one step

template <class Reports, class Imports, class Reported, class AtRisk, class Exposure, class Mix>
auto shared_out(const Reports& reports, const Imports& imports, const Reported& reported,
                const AtRisk& at_start, const Exposure& exposure, const Mix& first_mix,
                const std::vector<Eigen::MatrixXd>& contacts, double kept, std::ostream*) {
  using namespace stan::math;
  const Eigen::VectorXd c = value_of(reports), h = value_of(imports);
  const ByAge p = value_of(reported).array(), e = value_of(exposure).array();
  const int ages = p.size(), steps = c.size();
  Eigen::ArrayXXd at_risk(ages, steps), force(ages, steps), meetings(ages, ages * steps);
  Eigen::MatrixXd weekly = Eigen::MatrixXd::Zero(ages, steps / 2);
  Eigen::VectorXd growth(steps);
  ByAge r = value_of(at_start).array(), mix = value_of(first_mix).array();
  for (int t = 0; t < steps; ++t) {
    const ByAge f = contacts[t].lazyProduct(mix.matrix()).array(), met = r * f;
    const ByAge infected = met * (c(t) / (met * p).sum()) + h(t) * r;
    at_risk.col(t) = r, force.col(t) = f, growth(t) = met.sum();
    meetings.middleCols(t * ages, ages) = contacts[t];
    weekly.col(t / 2).array() += infected;
    r = (r - e * infected).max(kLeastLeft * r);
    mix = kept * mix + infected * ((1 - kept) / infected.sum());
  }
  if constexpr (!stan::is_var<stan::return_type_t<Reports, Reported>>::value) {
    return std::make_tuple(weekly, growth);
  } else {
    const auto held = [](const auto& x) { return stan::arena_t<vector_v>(x.template cast<var>()); };
    auto of_c = held(reports), of_h = held(imports), of_p = held(reported);
    auto of_r = held(at_start), of_e = held(exposure), of_growth = held(growth);
    stan::arena_t<matrix_v> of_weekly = weekly.cast<var>();
    reverse_pass_callback([=, at_risk = to_arena(at_risk), force = to_arena(force),
                           meetings = to_arena(meetings)]() mutable {
      ByAge by_r = ByAge::Zero(ages), by_mix = by_r, by_p = by_r, by_e = by_r;
      for (int t = steps - 1; t >= 0; --t) {
        const ByAge r = at_risk.col(t), met = r * force.col(t);
        const double seen = (met * p).sum(), scale = of_c(t).val() / seen, hazard = of_h(t).val();
        const ByAge infected = met * scale + hazard * r;
        const ByAge open = (r - e * infected > kLeastLeft * r).cast<double>() * by_r;
        const double all = infected.sum();
        const ByAge by_infected = of_weekly.col(t / 2).adj().array() - open * e +
                                  (by_mix - (by_mix * infected).sum() / all) * ((1 - kept) / all);
        const double by_c = (by_infected * met).sum() / seen;
        const ByAge by_met = scale * (by_infected - by_c * p) + of_growth(t).adj();
        of_c(t).adj() += by_c;
        of_h(t).adj() += (by_infected * r).sum();
        by_e -= open * infected;
        by_p -= by_c * scale * met;
        by_r = open + kLeastLeft * (by_r - open) + hazard * by_infected + by_met * force.col(t);
        const ByAge by_force = by_met * r;
        for (int j = 0; j < ages; ++j)
          by_mix(j) = kept * by_mix(j) + (meetings.col(t * ages + j) * by_force).sum();
      }
      of_r.adj() += by_r.matrix(), of_p.adj() += by_p.matrix(), of_e.adj() += by_e.matrix();
    });
    return std::make_tuple(matrix_v(of_weekly), vector_v(of_growth));
  }
}

}  // namespace flustan

namespace sentinel_model_namespace {
using flustan::shared_out;
}
