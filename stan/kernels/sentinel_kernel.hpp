// The equations of `flows` in sentinel.stan on the shared stepper, and its summed-out likelihood.
#include <array>
#include <numeric>

#include "bridge.hpp"
#include "sentinel_sum.hpp"
#include "stepper.hpp"

namespace flustan {

using Reals = std::vector<double>;
using Rows = std::vector<Reals>;

// One state in eight age groups, with two derivatives. A fit usually needs just two (by Re and by
// seeds), so lanes that hold ages do three times the work of a Dual's, which would stand empty.
struct Ages {
  Lanes v, d1, d2;
};

inline Ages operator+(const Ages& a, const Ages& b) {
  return {a.v + b.v, a.d1 + b.d1, a.d2 + b.d2};
}
inline Ages operator-(const Ages& a, const Ages& b) {
  return {a.v - b.v, a.d1 - b.d1, a.d2 - b.d2};
}
inline Ages operator*(const Ages& a, double b) { return {a.v * b, a.d1 * b, a.d2 * b}; }
inline Ages operator*(const Ages& a, const Ages& b) {
  return {a.v * b.v, a.d1 * b.v + a.v * b.d1, a.d2 * b.v + a.v * b.d2};
}
inline Ages& operator+=(Ages& a, const Ages& b) { return a = a + b; }

// Inputs: q, seeds, then susceptibility and the susceptible by age.
struct Sentinel {
  const Reals& people;
  const std::vector<Rows>& contacts;  // in term and in holidays
  const std::vector<int>& closed;
  const Reals& course;
  const std::vector<int>& days;
  int steps_per_day;

  enum { infected, E1, E2, I1, I2, n_states };
  static constexpr int kMostBlocks = 3;  // of eight ages

  // Two lanes of derivatives at a pass.
  void operator()(const Dual* inputs, Dual* outputs) const {
    for (int lane = 0; lane < kLanes; lane += 2) {
      bool used = lane == 0;
      for (int i = 0; i < n_inputs(); ++i) used = used || inputs[i].d[lane] != 0;
      if (!used) break;
      people.size() <= kLanes ? solve<1>(inputs, outputs, lane)
                              : solve<kMostBlocks>(inputs, outputs, lane);
    }
  }

  int n_inputs() const { return 2 + 2 * people.size(); }

  template <int Blocks>
  void solve(const Dual* inputs, Dual* outputs, int lane) const {
    using State = std::array<Ages, n_states * Blocks>;
    const int n = people.size();
    const double latent_rate = course[0], recovery_rate = course[1], early = course[2];
    const double population = std::accumulate(people.begin(), people.end(), 0.0);
    State start{};
    Ages transmission[Blocks] = {}, susceptible[Blocks] = {};
    Lanes met[2][kLanes * Blocks][Blocks] = {};  // columns of the two contact matrices
    for (int i = 0; i < n; ++i) {
      const int block = i / kLanes, place = i % kLanes;
      const auto put = [&](Ages& to, const Dual& x) {
        to.v[place] = x.v, to.d1[place] = x.d[lane], to.d2[place] = x.d[lane + 1];
      };
      put(transmission[block], inputs[0] * inputs[2 + i]);
      put(susceptible[block], inputs[2 + n + i]);
      put(start[n_states * block + I1], inputs[1] * (people[i] / population));
      for (int j = 0; j < n; ++j) {
        met[0][j][block][place] = contacts[0][i][j];
        met[1][j][block][place] = contacts[1][i][j];
      }
    }

    const auto change = [&](int day, const State& y, State& dy) {
      Ages infectious[Blocks];
      for (int block = 0; block < Blocks; ++block)
        infectious[block] =
            y[n_states * block + I1] * early + y[n_states * block + I2] * (1 - early);
      for (int block = 0; block < Blocks; ++block) {
        Ages force{};
        for (int j = 0; j < n; ++j) {
          const Lanes& column = met[closed[day]][j][block];
          const Ages& source = infectious[j / kLanes];
          const int place = j % kLanes;
          force += Ages{column * source.v[place], column * source.d1[place],
                        column * source.d2[place]};
        }
        const Ages* x = &y[n_states * block];
        Ages* dx = &dy[n_states * block];
        dx[infected] = (transmission[block] * (susceptible[block] - x[infected])) * force;
        dx[E1] = dx[infected] - x[E1] * latent_rate;
        dx[E2] = (x[E1] - x[E2]) * latent_rate;
        dx[I1] = x[E2] * latent_rate - x[I1] * recovery_rate;
        dx[I2] = (x[I1] - x[I2]) * recovery_rate;
      }
    };
    integrate(start, change, days, steps_per_day, [&](std::size_t row, const State& y) {
      for (int block = 0; block < Blocks; ++block) {
        const Ages so_far = y[n_states * block + infected];
        for (int place = 0; place < kLanes && block * kLanes + place < n; ++place) {
          Dual& out = outputs[(block * kLanes + place) * days.size() + row];
          out.v = so_far.v[place], out.d[lane] = so_far.d1[place];
          out.d[lane + 1] = so_far.d2[place];
        }
      }
    });
  }
};

// Inputs: each cell's mean, then the size. Outputs: three numbers for each cell.
struct SentinelCells {
  const Rows& cells;

  void operator()(const double* inputs, double* outputs) const {
    const int n = cells.size();
    const Size size(inputs[n]);
    for (int i = 0; i < n; ++i) {
      const auto& row = cells[i];
      const Cell cell{row[0], row[1], row[2], row[3], row[4], row[5]};
      const CellLikelihood found = cell_likelihood(cell, inputs[i], size);
      outputs[i] = found.log_lik, outputs[n + i] = found.by_mean;
      outputs[2 * n + i] = found.by_size;
    }
  }
};

}  // namespace flustan

// Plain overloads, which both the oldest and the newest stanc accept. Data come as arrays, since Stan
// holds a vector or matrix of data in a type that these would not match.
namespace sentinel_model_namespace {

inline Eigen::MatrixXd sentinel_kernel(
    const Eigen::VectorXd& inputs, const std::vector<int>& /* varies */,
    const flustan::Reals& people, const std::vector<flustan::Rows>& contacts,
    const std::vector<int>& closed, const flustan::Reals& course, const std::vector<int>& days,
    const int& steps_per_day, std::ostream*) {
  const flustan::Sentinel kernel{people, contacts, closed, course, days, steps_per_day};
  const std::vector<flustan::Dual> in(inputs.data(), inputs.data() + inputs.size());
  std::vector<flustan::Dual> out(days.size() * people.size());
  flustan::run(kernel, in.data(), out.data());
  Eigen::MatrixXd values(days.size(), people.size());
  for (int i = 0; i < values.size(); ++i) values(i) = out[i].v;
  return values;
}

inline flustan::VarMatrix sentinel_kernel(
    const flustan::VarVector& inputs, const std::vector<int>& varies, const flustan::Reals& people,
    const std::vector<flustan::Rows>& contacts, const std::vector<int>& closed,
    const flustan::Reals& course, const std::vector<int>& days, const int& steps_per_day,
    std::ostream*) {
  const flustan::Sentinel kernel{people, contacts, closed, course, days, steps_per_day};
  return flustan::evaluate(kernel, inputs, varies, days.size(), people.size());
}

inline Eigen::VectorXd summed_out(const Eigen::VectorXd& inputs, const flustan::Rows& cells,
                                  std::ostream*) {
  Eigen::MatrixXd found(cells.size(), 3);
  flustan::run(flustan::SentinelCells{cells}, inputs.data(), found.data());
  return found.col(0);
}

inline flustan::VarVector summed_out(const flustan::VarVector& inputs,
                                     const flustan::Rows& cells, std::ostream*) {
  const int n = cells.size();
  const Eigen::VectorXd values = inputs.val();
  stan::arena_t<Eigen::MatrixXd> found(n, 3);
  flustan::run(flustan::SentinelCells{cells}, values.data(), found.data());
  stan::arena_t<flustan::VarVector> causes = inputs, log_lik(n);
  for (int i = 0; i < n; ++i) log_lik(i) = found(i, 0);
  stan::math::reverse_pass_callback([causes, log_lik, found, n]() mutable {
    for (int i = 0; i < n; ++i) {
      causes(i).vi_->adj_ += log_lik(i).adj() * found(i, 1);
      causes(n).vi_->adj_ += log_lik(i).adj() * found(i, 2);
    }
  });
  return log_lik;
}

}  // namespace sentinel_model_namespace
