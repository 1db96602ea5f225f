// Coordinates in which a nearly normal posterior is a standard normal. They change no prior.
//
// The values come in blocks. Those of a block share a prior sd, and flustan/engine/whitening.py has
// found the axes along which the data inform them independently, given earlier blocks. On one,
//   c = 1 / sqrt(1 + information sd^2)
//   value / sd = c (raw + c sd (pull + slopes . earlier values))
// so that no funnel forms, whether the data or the prior dominate.

// kernels/whitening.hpp. `inputs` are the raw values, then the sds. It gives each value over its
// sd, and then the log Jacobian.
vector whitened(vector inputs, array[] int layout, array[] real numbers);

// Straightens curved ridges. Each column of `bends` is added as the values go far `along` a ridge.
// They move no value that a ridge is made of, so the Jacobian is 1. A block stays as it is once its
// sd is well below its `least_sds`.
vector bent(vector x, vector sds, data vector least_sds, array[] int kinds, data matrix along,
            data vector from, data matrix bends) {
  vector[rows(sds) + 1] times = append_row(sds, 1);
  vector[rows(sds) + 1] give = append_row(sds ./ (square(sds) + square(least_sds)), 1);
  vector[rows(from)] far = along * (x .* times[kinds]) - from;
  return x + give[kinds] .* (bends * (expm1(far) - far));
}

// Some logs end in a cliff: that of depletion, where the susceptibles run out, and that of a share
// which the data only bound from above. Beyond a knee, such a log rises a quarter as fast as its
// coordinate. This is how much it falls short,
vector short_of(vector beyond) {
  return 0.75 * log1p_exp(6 * beyond) / 6;
}

// and this the log Jacobian.
real log_slope_beyond(vector beyond) {
  return sum(log1m(0.75 * inv_logit(6 * beyond)));
}

// An sd's log has a long tail below and a short one above, so its coordinate turns linear. `scales`
// are about the posterior sds, and `powers` are 1 for an sd, and -2 for a dispersion.
vector eased(vector raw, data vector scales, data vector powers) {
  return powers .* log(scales .* log1p_exp(raw));
}

real log_slope_eased(vector raw) {
  return sum(log_inv_logit(raw) - log(log1p_exp(raw)));
}

vector part(vector x, array[] int ends, int which) {
  if (ends[which + 1] == ends[which]) return rep_vector(0, 0);
  return x[(ends[which] + 1):ends[which + 1]];
}

// `near` and `log_prior_near`, for a parameter with labels.
vector nears(vector log_x, array[,] real priors) {
  vector[rows(log_x)] x;
  for (i in 1:rows(x)) x[i] = near(log_x[i], priors[i]);
  return x;
}

real log_priors_near(vector x, vector log_x, array[,] real priors) {
  real total = 0;
  for (i in 1:rows(x)) total += log_prior_near(x[i], log_x[i], priors[i]);
  return total;
}

// A step of drift moves the whole later curve, so the least curvature in the model would add up.
// Each knot therefore makes up for how far a signal from the epidemic so far has strayed from what
// the normal likeness expects. It looks only backwards, so the Jacobian is 1. With `gone` the share
// of the susceptibles that has been infected by the last knot, and `fresh` that in the last piece,
//   left = 1 - gone - ahead fresh
//   signal = power log(left + sqrt(left^2 + 0.01)) + gain log(fresh)
//   drift = target - weight signal
// kernels/following.hpp. `gains` has power, ahead and gain for each piece.
vector followed(vector inputs, array[] int sizes, array[] real contacts, array[] int schedule,
                array[] real gains);

// `given` are the weight, the imports' hazard and Re, and `pushed` any other daily multipliers.
vector following(vector targets, vector given, vector gone_by, array[] vector start,
                 array[] vector rates, vector pushed, data array[,,] real contacts,
                 array[] int schedule, int drift_days, int steps, data array[] real gains) {
  int each = rows(start[1]) + rows(rates[1]);
  vector[size(start) * each] model_;
  vector[3 + rows(targets) + size(start) * (1 + each) + rows(pushed)] inputs;
  for (a in 1:size(start)) model_[((a - 1) * each + 1):(a * each)] = append_row(start[a], rates[a]);
  inputs = append_row(append_row(given, targets), append_row(gone_by, append_row(model_, pushed)));
  return followed(inputs, {size(start), rows(targets), drift_days, rows(pushed), steps},
                  to_array_1d(contacts), schedule, gains);
}
