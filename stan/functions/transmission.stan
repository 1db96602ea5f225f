// Transmission that drifts: its prior, and its value behind a curve of infections.

// Steps from 0 that are Student's t with 6 degrees of freedom, so that a few may be sudden.
real random_walk_lpdf(vector walk, real step_sd) {
  return student_t_lupdf(walk - append_row(0, walk[:rows(walk) - 1]) | 6, 0, step_sd * sqrt(4.0 / 6));
}

// The log of the reproduction number at each growth rate, and its derivative, for a gamma generation
// time with the model's mean and variance (Wallinga and Lipsitch 2007). Below an R of about 0.3 it
// goes on in a straight line, since the formula ends at a finite rate.
tuple(vector, vector) log_reproduction(vector growth, real latent_days, real infectious_days) {
  real serial_days = latent_days + infectious_days;
  real scale = (square(latent_days) / 2 + square(infectious_days)) / serial_days;
  vector[rows(growth)] exact = 1 + growth * scale;
  vector[rows(growth)] kept = fmax(exact, 0.6);
  return ((log(kept) + (exact - kept) / 0.6) * (serial_days / scale), serial_days ./ kept);
}
