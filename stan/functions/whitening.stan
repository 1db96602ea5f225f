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

// Straightens curved ridges. Each column of `bends` is added as the values go far `along` a ridge,
// and has no part along any of them, so the Jacobian is 1. A block gives way as far as its sd lets.
vector bent(vector x, vector sds, data vector usual_sds, array[] int kinds, data matrix along,
            data vector from, data matrix bends) {
  if (rows(from) == 0) return x;
  {
    vector[rows(from)] far = along * head(x, cols(along)) - from;
    vector[rows(sds) + 1] give = append_row(2 * sds ./ (square(sds) + square(usual_sds)), 1);
    return x + append_row(give[kinds] .* (bends * (expm1(far) - far)), 0);
  }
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

// Drift can make up for depletion. Where the share `gone` at each knot is multiplied by
// exp(`depth`), this is what each step must add to do so, beyond what is linear in `depth`.
vector beyond_linear(real depth, data vector gone) {
  vector[rows(gone)] left = 1 - exp(depth) * gone;
  vector[rows(gone)] above_0 = 0.5 * (left + sqrt(square(left) + 0.01));
  vector[rows(gone)] usual = sqrt(square(1 - gone) + 0.01);
  return increments(-log(above_0) + log(0.5 * (1 - gone + usual)) - depth * (gone ./ usual));
}
