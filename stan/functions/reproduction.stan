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
