// A partly non-centred spline. Its coefficients are sampled as standard normal deviates from a
// Laplace approximation, which is diagonal along `axes` for every sd of the second differences.
// This moves the sampler, and leaves the posterior as it is. See models/dynamics/laplace.py.
vector spline_jacobian(vector deviates, real bend, vector pull, data matrix axes,
                       data vector roughness, data real usual_bend) {
  vector[rows(deviates)] sds = inv_sqrt(1 + roughness * (inv_square(bend) - inv_square(usual_bend)));
  jacobian += sum(log(sds));
  return axes * (sds .* (deviates + sds .* pull));
}
