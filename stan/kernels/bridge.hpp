// Evaluate a kernel for Stan: plainly on doubles, and with its Jacobian on autodiff variables.
//
// A kernel is a function object `f(const T* inputs, T* outputs)`, templated on the scalar T, that
// fills a rows x columns matrix column by column. It must not throw.
#ifndef FLUSTAN_BRIDGE_HPP
#define FLUSTAN_BRIDGE_HPP

#include <stan/math/rev.hpp>
#include <algorithm>
#include <vector>

#include "dual.hpp"

// Instructions are picked when the program starts, since unlike nodes may share one cache.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define FLUSTAN_FAST \
  __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"), flatten))
#elif defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 6
#define FLUSTAN_FAST __attribute__((target_clones("avx512f", "avx2", "default"), flatten))
#else
#define FLUSTAN_FAST __attribute__((flatten))
#endif

namespace flustan {

using VarVector = Eigen::Matrix<stan::math::var, Eigen::Dynamic, 1>;
using VarMatrix = Eigen::Matrix<stan::math::var, Eigen::Dynamic, Eigen::Dynamic>;

template <class Kernel, class T>
FLUSTAN_FAST void run(const Kernel& kernel, const T* inputs, T* outputs) {
  kernel(inputs, outputs);
}

template <class Kernel>
Eigen::MatrixXd evaluate(const Kernel& kernel, const Eigen::VectorXd& inputs,
                         const std::vector<int>& /* varies */, int rows, int columns) {
  Eigen::MatrixXd outputs(rows, columns);
  run(kernel, inputs.data(), outputs.data());
  return outputs;
}

// Only inputs with `varies[i]` set get a derivative: fixed parameters cost nothing. More than
// kLanes of them take more than one pass.
template <class Kernel>
VarMatrix evaluate(const Kernel& kernel, const VarVector& inputs, const std::vector<int>& varies,
                   int rows, int columns) {
  std::vector<int> varying;
  for (int i = 0; i < inputs.size(); ++i)
    if (varies[i]) varying.push_back(i);
  const int n_varying = varying.size(), n_outputs = rows * columns;

  stan::arena_t<Eigen::MatrixXd> jacobian(n_varying, n_outputs);
  std::vector<Dual> in(inputs.size()), out(n_outputs);
  for (int first = 0; first == 0 || first < n_varying; first += kLanes) {
    const int lanes = std::min(kLanes, n_varying - first);
    for (int i = 0; i < inputs.size(); ++i) in[i] = Dual(inputs(i).val());
    for (int lane = 0; lane < lanes; ++lane) in[varying[first + lane]].d[lane] = 1;
    run(kernel, in.data(), out.data());
    for (int j = 0; j < n_outputs; ++j)
      for (int lane = 0; lane < lanes; ++lane) jacobian(first + lane, j) = out[j].d[lane];
  }

  stan::arena_t<VarVector> causes(n_varying);
  for (int i = 0; i < n_varying; ++i) causes(i) = inputs(varying[i]);
  stan::arena_t<VarMatrix> outputs(rows, columns);
  for (int j = 0; j < n_outputs; ++j) outputs(j) = out[j].v;
  stan::math::reverse_pass_callback([causes, outputs, jacobian]() mutable {
    for (int j = 0; j < outputs.size(); ++j) {
      const double adjoint = outputs(j).adj();
      for (int i = 0; i < causes.size(); ++i) causes(i).vi_->adj_ += jacobian(i, j) * adjoint;
    }
  });
  return outputs;
}

}  // namespace flustan

#endif
