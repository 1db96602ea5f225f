// A partly non-centred spline. Its coefficients are sampled as standard normal deviates from a
// Laplace approximation that is diagonal along `axes`, and follows the walk's sd and the counts'
// noise. This moves the sampler, and leaves the posterior as it is. See models/dynamics/laplace.py.

// Each part of the approximation has a precision, and a pull: its precision times its mean.
vector spline_jacobian(vector deviates, data matrix axes, vector precision, vector pull) {
  vector[rows(deviates)] sds = inv_sqrt(precision);
  jacobian += sum(log(sds));
  return axes * (sds .* (deviates + sds .* pull));
}

// The standard normal steps of a walk, along axes on each of which the data have this much
// `information`. They are sampled centred where the data dominate, and non-centred elsewhere.
vector steps_jacobian(vector deviates, real step_sd, data vector information) {
  vector[rows(deviates)] sds = inv_sqrt(1 + square(step_sd) * information);
  jacobian += sum(log(sds));
  return sds .* deviates;
}

// How much more the counts tell along each axis than at their usual dispersion. `dispersed` is the
// share of their usual variance that is beyond Poisson's.
vector count_weights(real dispersion, data real usual_dispersion, data vector dispersed) {
  return inv(1 + dispersed * (usual_dispersion / dispersion - 1));
}
