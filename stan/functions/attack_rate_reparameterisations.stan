// Reparameterisations of attack_rate.stan, to what the data identify. None changes a prior.

// One analysis's part of a vector that all share: the `count` values that end at `last`.
vector part(vector values, int last, int count) {
  return tail(head(values, last), count);
}

// p and p1. The doctors' reports identify p * p1 / p2, so that is sampled, and the product split.
tuple(real, real) p_and_p1_jacobian(vector p_raw, vector p1_raw, int by_doctors, real p2,
                                    data array[] real p_prior, data array[] real p1_prior) {
  if (!(by_doctors && is_free(p_prior) && is_free(p1_prior))) {
    real p1 = value_jacobian(p1_raw, p1_prior);
    return (value_jacobian(p_raw + (by_doctors ? log(p2) : 0), p_prior), p1);
  }
  real product = between_jacobian(p_raw[1] + log(p2), lowest(p_prior) * lowest(p1_prior),
                                  highest(p_prior) * highest(p1_prior));
  real low = fmax(lowest(p1_prior), product / highest(p_prior));
  real high = product < highest(p1_prior) * lowest(p_prior) ? product / lowest(p_prior)
                                                            : highest(p1_prior);
  real p1 = between_jacobian(p1_raw[1], low, high);
  real p = product / p1;
  jacobian += -log(p1);
  return (p, p1);
}
