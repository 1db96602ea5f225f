// Reparameterisations of outbreak_ode.stan, to what one curve identifies: the serial interval, the
// growth rate, and the product of the two shares. None of them changes a prior.

// The latent and infectious periods. Where the serial interval has the prior, it is sampled first,
// and the latent period fits inside it.
tuple(real, real) periods_by_sum_jacobian(
    vector latent_raw, vector infectious_raw, vector serial_raw, data array[] real latent_prior,
    data array[] real infectious_prior, data array[] real serial_prior, int by_serial) {
  if (!by_serial)
    return (value_jacobian(latent_raw, latent_prior),
            value_jacobian(infectious_raw, infectious_prior));
  real serial = lowest(serial_prior);
  real latent = lowest(latent_prior);
  if (is_free(serial_prior))
    serial = between_jacobian(serial_raw[1], fmax(serial, latent), highest(serial_prior));
  if (is_free(latent_prior))
    latent = between_jacobian(latent_raw[1], latent, fmin(serial, highest(latent_prior)));
  return (latent, serial - latent);
}

// From the growth rate r, by Re = (1 + r latent/2)^2 (1 + r infectious). Mirroring that for
// negative r lets `raw` reach every Re. It is 0 if R0 is fixed.
real log_Re_jacobian(vector raw, real latent_days, real infectious_days) {
  if (rows(raw) == 0) return 0;
  real r = 0.5 * sinh(raw[1]);
  int side = r < 0 ? -1 : 1;
  real latent_factor = 1 + side * r * latent_days / 2;
  real infectious_factor = 1 + side * r * infectious_days;
  jacobian += log(cosh(raw[1])
                  * (latent_days / latent_factor + infectious_days / infectious_factor));
  return side * log(square(latent_factor) * infectious_factor);
}

// Bounds on R0 bend the relation a little.
real R0_jacobian(real log_Re, real susceptible, data array[] real prior) {
  real width = highest(prior) - lowest(prior);
  return value_jacobian([log_Re - log(susceptible * (is_inf(width) || width == 0 ? 1 : width))]',
                        prior);
}

// Roughly the logit of the share susceptible and symptomatic at which one whole wave makes cases
// of `wave_share` of the people. It only straightens a ridge, so it need be no more than smooth.
real product_for_wave(real wave_share, real log_Re) {
  if (wave_share == 0) return 0;
  real x = 0.01 + log1p_exp(25 * log_Re) / 25;
  real product = wave_share / -expm1(-2 * x - square(x) / 3);  // the final-size equation
  return log(product / (0.02 + log1p_exp(20 * (1 - product)) / 20));
}

// `susceptible` and `symptomatic`. If both are free, their product is sampled, and then split.
tuple(real, real) shares_by_product_jacobian(
    vector susceptible_raw, vector symptomatic_raw, data real wave_share, real log_Re,
    data array[] real susceptible_prior, data array[] real symptomatic_prior) {
  if (!(is_free(susceptible_prior) && is_free(symptomatic_prior)))
    return (value_jacobian(susceptible_raw, susceptible_prior),
            value_jacobian(symptomatic_raw, symptomatic_prior));
  real most = highest(susceptible_prior) * highest(symptomatic_prior);
  real product = between_jacobian(symptomatic_raw[1] + product_for_wave(wave_share / most, log_Re),
                                  lowest(susceptible_prior) * lowest(symptomatic_prior), most);
  real low = fmax(lowest(susceptible_prior), product / highest(symptomatic_prior));
  real high = product < highest(susceptible_prior) * lowest(symptomatic_prior)
              ? product / lowest(symptomatic_prior) : highest(susceptible_prior);
  real susceptible = exp(between_jacobian(susceptible_raw[1], log(low), log(high)));
  return (susceptible, product / susceptible);
}
