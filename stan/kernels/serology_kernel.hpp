// Hands serology_solver.hpp to Stan. Gradients come from a reverse pass, not from dual numbers:
// there are over a hundred inputs, and only the log density needs differentiating.
#include <stdexcept>

#include "bridge.hpp"
#include "serology_solver.hpp"

namespace flustan {

struct Serology {
  int n_ages, n_levels;
  const std::vector<int>& days;
  int longest_span, steps_per_span;
  const Cells* cells;       // or none, for every state
  Ages* tape;               // or none, if no gradient will be asked for
  const double* shares;     // these two are given for the reverse pass
  const double* of_shares;

  void operator()(const double* inputs, double* outputs) const {
    n_levels == 10 ? solve<10>(inputs, outputs) : solve<0>(inputs, outputs);
  }

  template <int kLevels>
  void solve(const double* inputs, double* outputs) const {
    const Spans spans(days, longest_span);
    const SerologySolver<kLevels> solver{n_ages, n_levels, spans, steps_per_span};
    if (of_shares) solver.pull_back(inputs, *cells, shares, tape, of_shares, outputs);
    else solver.solve(inputs, cells, outputs, tape);
  }
};

}  // namespace flustan

// Plain overloads, which both the oldest and the newest stanc accept.
namespace serology_model_namespace {

inline Eigen::MatrixXd states_kernel(const Eigen::VectorXd& inputs, const int& n_ages,
                                     const int& n_levels, const std::vector<int>& days,
                                     const int& steps_per_day, std::ostream*) {
  Eigen::MatrixXd states(n_ages * (3 * n_levels + 1), days.size());
  flustan::run(flustan::Serology{n_ages, n_levels, days, 1, steps_per_day}, inputs.data(),
               states.data());
  return states;
}

inline Eigen::VectorXd shares_kernel(const Eigen::VectorXd& inputs, const int& n_ages,
                                     const int& n_levels, const std::vector<int>& days,
                                     const int& longest_span, const int& steps_per_span,
                                     const flustan::Cells& cells, std::ostream*) {
  Eigen::VectorXd outputs(2 * cells.size());
  flustan::run(flustan::Serology{n_ages, n_levels, days, longest_span, steps_per_span, &cells},
               inputs.data(), outputs.data());
  return outputs.head(cells.size());
}

// `days` and `cells` must be the program's data: the reverse pass reads them later.
inline flustan::VarVector shares_kernel(const flustan::VarVector& inputs, const int& n_ages,
                                        const int& n_levels, const std::vector<int>& days,
                                        const int& longest_span, const int& steps_per_span,
                                        const flustan::Cells& cells, std::ostream*) {
  const flustan::Spans spans(days, longest_span);
  const std::size_t length =
      flustan::SerologySolver<0>{n_ages, n_levels, spans, steps_per_span}.tape_length();
  if (length * sizeof(flustan::Ages) > 1e9)
    throw std::domain_error("the rates are too fast to solve over so many days");
  flustan::Ages* tape =
      stan::math::ChainableStack::instance_->memalloc_.alloc_array<flustan::Ages>(length);
  flustan::Serology kernel{n_ages, n_levels, days, longest_span, steps_per_span, &cells, tape};

  stan::arena_t<flustan::VarVector> causes(inputs), shares(cells.size());
  stan::arena_t<Eigen::VectorXd> in(inputs.size()), out(2 * cells.size());
  for (int i = 0; i < in.size(); ++i) in(i) = inputs(i).val();
  flustan::run(kernel, in.data(), out.data());
  for (int i = 0; i < shares.size(); ++i) shares(i) = out(i);
  stan::math::reverse_pass_callback([kernel, causes, shares, in, out]() mutable {
    Eigen::VectorXd of_shares(shares.size()), of_inputs(in.size());
    for (int i = 0; i < shares.size(); ++i) of_shares(i) = shares(i).adj();
    kernel.shares = out.data();
    kernel.of_shares = of_shares.data();
    flustan::run(kernel, in.data(), of_inputs.data());
    for (int i = 0; i < in.size(); ++i) causes(i).vi_->adj_ += of_inputs(i);
  });
  return shares;
}

}  // namespace serology_model_namespace
