// Transmission that drifts: its prior, and its value behind a curve of infections.

// Steps from 0 that are Student's t with 6 degrees of freedom, so that a few may be sudden.
real random_walk_lpdf(vector walk, real step_sd) {
  return student_t_lupdf(increments(walk) | 6, 0, step_sd * sqrt(4.0 / 6));
}

// The log of the reproduction number at each knot, and its derivative by that knot's slope, for a
// gamma generation time with the model's mean and variance (Wallinga and Lipsitch 2007). Below an R
// of about 0.3 it goes on in a straight line, since the formula ends at a finite rate.
//
// Infections answer a change in transmission before their growth settles, and so run `lead` days
// ahead. The curve has `usual_lead` built in, and the rest is taken out of its growth here.
tuple(vector, vector) log_reproduction(vector slopes, vector by_effects, real serial_days,
                                       real variance, data real usual_lead, int drift_days) {
  real scale = variance / serial_days;
  vector[rows(slopes)] growth = slopes;
  vector[rows(slopes)] newest = ones_vector(rows(slopes));  // the weight of a knot's own slope
  for (k in 2:rows(slopes)) {
    real tilt = fmax(1 + (growth[k - 1] + by_effects[k]) * scale, 0.6);
    real lead = (serial_days + scale) / (2 * tilt);
    newest[k] = inv(fmax(1 + (lead - usual_lead) / drift_days, 0.7));
    growth[k] = growth[k - 1] + newest[k] * (slopes[k] - growth[k - 1]);
  }
  vector[rows(slopes)] exact = 1 + (growth + by_effects) * scale;
  vector[rows(slopes)] kept = fmax(exact, 0.6);
  return ((log(kept) + (exact - kept) / 0.6) * (serial_days / scale), serial_days * newest ./ kept);
}
