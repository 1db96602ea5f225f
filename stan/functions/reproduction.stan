// Reproduction numbers of a population in groups.

// The largest eigenvalue of a matrix with no negative element. Squaring it again and again leaves
// its leading eigenvector; the added diagonal keeps a periodic matrix from cycling.
real spectral_radius(matrix next_generation) {
  real total = sum(next_generation);
  matrix[rows(next_generation), rows(next_generation)] powered
    = add_diag(next_generation / total, 0.01);
  if (total == 0) return 0;
  for (squaring in 1:24) {
    powered = powered / trace(powered);
    powered = powered * powered;
    if (square(trace(powered) - 1) < 1e-14) break;
  }
  return sum(next_generation * powered) / sum(powered);
}

// Between two bounds, but equal to `x` until it comes within about 1 / `sharpness` of one.
real softly_between(real x, real low, real high, real sharpness) {
  real kept = x;
  if (!is_inf(low)) kept += log1p_exp(sharpness * (low - x)) / sharpness;
  if (!is_inf(high)) kept -= log1p_exp(sharpness * (x - high)) / sharpness;
  return kept;
}

// The log Jacobian of `softly_between`, up to a constant.
real soft_log_slope(real x, real low, real high, real sharpness) {
  real total = 0;
  if (!is_inf(low)) total -= log1p_exp(sharpness * (low - x));
  if (!is_inf(high)) total -= log1p_exp(sharpness * (x - high));
  return total;
}
