// A Kalman filter for many places that share their growth. docs/seasonal.md has the equations.
//
// Given the shared unknowns w (the effects, the season's opening level, and one innovation a week),
// places are independent. So each place's level and growth are kept as linear functions of (1, w),
// with a 2 by 2 covariance, and w has a precision matrix. The cost grows with the places, where a
// plain filter's grows with their cube. Every element of w is standard normal in the prior.

// The level as it acts on growth: 0 in an ordinary winter week, and flat in the depths of summer.
vector crowding(vector level) {
  return (log1p_exp(level + 7) - 2.5) / 5;
}

// Laplace's step: the normal observation of the log mean that acts as a negative binomial count
// does, where the log mean is expected at `centre` with variance `spread`.
// Returns that observation, its variance, and what its log density lacks of the count's.
tuple(vector, vector, vector) as_normal(vector count, vector dispersion, vector centre,
                                        vector spread) {
  int n = rows(count);
  vector[n] weight = inv(inv(count + 0.5) + inv(dispersion));
  vector[n] best = (centre ./ spread + weight .* log(count + 0.5)) ./ (inv(spread) + weight);
  vector[n] both = count + dispersion;
  vector[n] at;
  vector[n] expected;
  vector[n] pseudo;
  vector[n] blur;
  for (newton in 1:3) {
    at = fmin(best, 40);
    expected = exp(at);
    blur = square(expected + dispersion) ./ (both .* dispersion .* expected);
    pseudo = at + blur .* dispersion .* (count - expected) ./ (expected + dispersion);
    best = (centre ./ spread + pseudo ./ blur) ./ (inv(spread) + inv(blur));
  }
  return (pseudo, blur,
          lgamma(both) - lgamma(dispersion) - lgamma(count + 1) + count .* at
          + dispersion .* log(dispersion) - both .* log(expected + dispersion)
          + 0.5 * (log(blur) + square(pseudo - at) ./ blur));
}

// What the other places say of the week's shared step, as a shift of each place's expected log
// count and the variance that is then left. Judged against the wider prediction, every place would
// pass for a slip when all jump together, and Laplace's step would be taken far from the truth:
// errors that add up over hundreds of places. Large misses count for less here.
tuple(vector, vector) given_the_others(vector miss, vector blur, vector own, vector shared,
                                       vector amplitude, vector seen) {
  real common = inv(mean(square(amplitude) ./ shared));
  vector[rows(miss)] apart = own + fmax(shared - common * square(amplitude), 0);
  vector[rows(miss)] weight = seen .* amplitude ./ (apart + blur + 0.1 * square(miss));
  vector[rows(miss)] precision = inv(common) + dot_product(weight, amplitude) - weight .* amplitude;
  return (amplitude .* (dot_product(weight, miss) - weight .* miss) ./ precision,
          apart + square(amplitude) ./ precision);
}

// A few reports are slips, with `slip_variance` more. Each is weighted by its chance of being one.
// Returns the variance that this adds, and what the log density then lacks of the mixture's.
tuple(vector, vector) with_slips(vector miss, vector usual, real slip_share, real slip_variance) {
  int n = rows(miss);
  vector[n] wide = usual + slip_variance;
  vector[n] if_slip = -0.5 * (log(wide) + square(miss) ./ wide);
  vector[n] if_sound
    = (1 - slip_share) * exp(-0.5 * (log(usual) + square(miss) ./ usual) - if_slip);
  vector[n] either = if_sound + slip_share;
  vector[n] blend = either ./ (if_sound ./ usual + slip_share ./ wide);
  return (blend - usual, if_slip + log(either) + 0.5 * (log(blend) + square(miss) ./ blend));
}

// Matrices of data are (place, week). Returns:
//   each week's log-likelihood, given the weeks before;
//   each place's share of a typical season so far;
//   for each column of standard normal `shocks`, a row with a draw of the last week's effects,
//   shared growth, levels and local growths;
//   the expected log counts, and their variances. These have no columns unless `with_predictions`.
tuple(vector, vector, matrix, matrix, matrix) filtered(
    vector sd_u, real sd_v, vector sd_x, real sd_n, real rho_u, real rho_v, vector noise,
    real season_sd, real slip_share, array[] int season_weeks, matrix opening, matrix calendar,
    vector prior_effects, matrix prior_covariance, vector amplitude, vector sized,
    matrix count, matrix seen, matrix baseline, matrix doubt, matrix shocks, int with_predictions) {
  int places = rows(count);
  int weeks = cols(count);
  int lasting = rows(prior_effects);  // the calendar's, then depletion and crowding
  int effects = lasting + 2;          // and then this season's own depletion and growth
  vector[lasting] learnt = prior_effects;
  matrix[lasting, lasting] learnt_covariance = prior_covariance;
  vector[weeks] log_lik;
  vector[places] so_far;
  matrix[effects + 1 + 2 * places, cols(shocks)] draws;
  matrix[places, weeks * with_predictions] expected_log, log_variance;
  int t = 0;

  for (season in 1:size(season_weeks)) {
    int first = effects + 2;  // the column of the opening level
    int width = first + season_weeks[season] - 1;
    matrix[effects, effects + 1] effect = rep_matrix(0, effects, effects + 1);
    matrix[places, width] level = rep_matrix(0, places, width);
    matrix[places, width] growth = rep_matrix(0, places, width);
    row_vector[width] shared = rep_row_vector(0, width);
    vector[places] var_level = rep_vector(1, places);
    vector[places] var_both = rep_vector(0, places);
    vector[places] var_growth = square(sd_u) / (1 - square(rho_u));
    real var_shared = square(sd_v) / (1 - square(rho_v));
    matrix[width, width] precision = diag_matrix(rep_vector(1, width));
    matrix[width - 1, width - 1] root = diag_matrix(rep_vector(1, width - 1));
    vector[width] w = append_row(1, rep_vector(0, width - 1));
    vector[places] now;
    real joint = -0.5;

    effect[1:lasting, 1] = learnt;
    effect[1:lasting, 2:(lasting + 1)] = cholesky_decompose(learnt_covariance);
    effect[lasting + 1, lasting + 2] = season_sd;
    effect[lasting + 2, lasting + 3] = season_sd / 3;
    level[ : , 1] = rep_vector(opening[season, 1], places);
    level[ : , first] = rep_vector(sqrt(0.5), places);
    so_far = rep_vector(opening[season, 2], places);

    for (k in first:width) {
      matrix[places, k] x = level[ : , 1:k];
      matrix[places, k] u = rho_u * growth[ : , 1:k];
      t += 1;
      if (k > first) {
        // Crowding is linearised about the last estimate, so it also damps that estimate's error.
        vector[places] pull = effect[lasting] * w[1:(effects + 1)] / 5 * inv_logit(now + 7);
        real var_step;
        x = diag_pre_multiply(1 + pull, x) + u;
        x[ : , 1] -= pull .* now;
        x[ : , 1:(effects + 1)] +=
            append_col(so_far, crowding(now))
              * [effect[lasting - 1] + effect[lasting + 1], effect[lasting]]
            + rep_matrix(calendar[t] * effect[1:(lasting - 2)] + effect[effects], places);
        var_growth = square(rho_u) * var_growth + square(sd_u);
        var_both = rho_u * (1 + pull) .* var_both;
        var_level = square(1 + pull) .* var_level + 2 * var_both + var_growth + square(sd_x);
        var_both += var_growth;

        // The week's shared step, v + sd_n e, by its innovation.
        var_shared = square(rho_v) * var_shared + square(sd_v);
        var_step = var_shared + square(sd_n);
        shared *= rho_v;
        shared[k] = sqrt(var_step);
        x += rep_matrix(shared[1:k], places);
        shared[k] = var_shared / sqrt(var_step);
        var_shared *= square(sd_n) / var_step;
      }
      {
        matrix[places, k] miss = diag_pre_multiply(amplitude, x);
        vector[places] own = square(amplitude) .* var_level;
        vector[places] centre = baseline[ : , t] + miss * w[1:k];
        vector[places] spread = own + columns_dot_self(
            mdivide_left_tri_low(root[1:(k - 1), 1:(k - 1)], miss[ : , 2:k]'))';
        vector[places] scatter = square(noise) + doubt[ : , t];
        vector[places] pseudo, blur, count_term, shift, left, slip_blur, slip_term;
        (pseudo, blur, count_term) = as_normal(count[ : , t], inv(scatter), centre, spread);
        (shift, left) = given_the_others(pseudo - centre, blur, own, spread - own, amplitude,
                                         seen[ : , t]);
        vector[places] near = centre + shift;
        (pseudo, blur, count_term) = as_normal(count[ : , t], inv(scatter), near, left);
        (slip_blur, slip_term) = with_slips(pseudo - near, left + blur, slip_share + 1e-300,
                                            square(0.8));
        vector[places] total = own + blur + slip_blur;
        vector[places] weight = seen[ : , t] ./ total;
        vector[places] gain = amplitude .* weight .* var_level;
        vector[places] growth_gain = amplitude .* weight .* var_both;
        matrix[k - 1, k - 1] lower_root;
        vector[k - 1] whitened;
        real before = joint;

        miss[ : , 1] -= pseudo - baseline[ : , t];
        x -= diag_pre_multiply(gain, miss);
        level[ : , 1:k] = x;
        growth[ : , 1:k] = u - diag_pre_multiply(growth_gain, miss);
        var_growth -= amplitude .* growth_gain .* var_both;
        var_both .*= 1 - amplitude .* gain;
        var_level .*= 1 - amplitude .* gain;

        precision[1:k, 1:k] += crossprod(diag_pre_multiply(sqrt(weight), miss));
        lower_root = cholesky_decompose(precision[2:k, 2:k]);
        root[1:(k - 1), 1:(k - 1)] = lower_root;
        whitened = mdivide_left_tri_low(lower_root, precision[2:k, 1]);
        w[2:k] = -mdivide_right_tri_low(whitened', lower_root)';
        joint = 0.5 * (dot_self(whitened) - precision[1, 1]) - sum(log(diagonal(lower_root)));
        log_lik[t] = joint - before
                     + dot_product(seen[ : , t], count_term + slip_term - 0.5 * log(total));
        now = x * w[1:k];
        so_far += sized .* exp(fmin(now, 0)) + (1 - sized) * mean(exp(fmin(now, 0)));
        if (with_predictions) {
          expected_log[ : , t] = centre;
          log_variance[ : , t] = spread + scatter;
        }
      }
    }

    if (season < size(season_weeks)) {
      matrix[width - 1, lasting] picked = rep_matrix(0, width - 1, lasting);
      picked[1:effects] = effect[1:lasting, 2:(effects + 1)]';
      learnt = effect[1:lasting] * w[1:(effects + 1)];
      learnt_covariance = crossprod(mdivide_left_tri_low(root, picked));
    } else if (cols(shocks) > 0) {
      matrix[width, cols(shocks)] drawn = rep_matrix(w, cols(shocks));
      matrix[places, cols(shocks)] of_level = shocks[2:(places + 1)];
      drawn[2:width]
        += mdivide_right_tri_low(shocks[(2 * places + 2):(2 * places + width)]', root)';
      draws = append_row(
          append_row(effect * drawn[1:(effects + 1)],
                     shared * drawn + sqrt(var_shared) * shocks[1]),
          append_row(level * drawn + diag_pre_multiply(sqrt(var_level), of_level),
                     growth * drawn + diag_pre_multiply(var_both ./ sqrt(var_level), of_level)
                     + diag_pre_multiply(sqrt(fmax(var_growth - square(var_both) ./ var_level, 0)),
                                         shocks[(places + 2):(2 * places + 1)])));
    }
  }
  return (log_lik, so_far, draws', expected_log, log_variance);
}
