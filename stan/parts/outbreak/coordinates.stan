// From the sampled values to the parameters, with their log prior density.
protected_ = value(protected_raw, protected_prior);
waning_days = value(waning_days_raw, waning_days_prior);
seeds = value(seeds_raw, seeds_prior);
dispersion = value(dispersion_raw, dispersion_prior);
background = value(background_raw, background_prior);
ill_days = value(ill_days_raw, ill_days_prior);
real lprior = log_prior(protected_, protected_raw, protected_prior)
              + log_prior(waning_days, waning_days_raw, waning_days_prior)
              + log_prior(seeds, seeds_raw, seeds_prior)
              + log_prior(dispersion, dispersion_raw, dispersion_prior)
              + log_prior(background, background_raw, background_prior)
              + log_prior(ill_days, ill_days_raw, ill_days_prior);

// The rest changes coordinates, to what the data identify, and leaves the priors as given.
if (by_serial) {
  // The latent period must fit inside the serial interval.
  serial_days = lowest(serial_days_prior);
  latent_days = lowest(latent_days_prior);
  if (is_free(serial_days_prior)) {
    real low = fmax(lowest(serial_days_prior), lowest(latent_days_prior));
    serial_days = between(serial_days_raw[1], low, highest(serial_days_prior));
    lprior += prior_density(serial_days, serial_days_prior)
              + log_slope(serial_days_raw[1], low, highest(serial_days_prior));
  }
  if (is_free(latent_days_prior)) {
    real high = fmin(serial_days, highest(latent_days_prior));
    latent_days = between(latent_days_raw[1], lowest(latent_days_prior), high);
    lprior += prior_density(latent_days, latent_days_prior)
              + log_slope(latent_days_raw[1], lowest(latent_days_prior), high);
  }
  infectious_days = serial_days - latent_days;
} else {
  latent_days = value(latent_days_raw, latent_days_prior);
  infectious_days = value(infectious_days_raw, infectious_days_prior);
  serial_days = latent_days + infectious_days;
  lprior += log_prior(latent_days, latent_days_raw, latent_days_prior)
            + log_prior(infectious_days, infectious_days_raw, infectious_days_prior);
}
{
  real log_Re = 0;  // a working value, which bounds on R0 bend a little
  if (is_free(R0_prior)) {
    // A curve shows its growth rate r, and Re = (1 + r latent/2)^2 (1 + r infectious). Mirroring
    // that for negative r lets R0_raw reach every Re.
    real r = 0.5 * sinh(R0_raw[1]);
    int side = r < 0 ? -1 : 1;
    real latent_factor = 1 + side * r * latent_days / 2;
    real infectious_factor = 1 + side * r * infectious_days;
    log_Re = side * log(square(latent_factor) * infectious_factor);
    lprior += log(cosh(R0_raw[1])
                  * (latent_days / latent_factor + infectious_days / infectious_factor));
  }
  if (is_free(susceptible_prior) && is_free(symptomatic_prior)) {
    // The product of the two shares sets the epidemic's size. Sample it, then split it.
    real least = lowest(susceptible_prior) * lowest(symptomatic_prior);
    real most = highest(susceptible_prior) * highest(symptomatic_prior);
    real product_raw = symptomatic_raw[1]
                       + (is_free(R0_prior) ? product_for_wave(wave_share / most, log_Re) : 0);
    real product = between(product_raw, least, most);
    real low = fmax(lowest(susceptible_prior), product / highest(symptomatic_prior));
    real high = product < highest(susceptible_prior) * lowest(symptomatic_prior)
                ? product / lowest(symptomatic_prior) : highest(susceptible_prior);
    real log_susceptible = between(susceptible_raw[1], log(low), log(high));
    susceptible = exp(log_susceptible);
    symptomatic = product / susceptible;
    lprior += prior_density(susceptible, susceptible_prior)
              + prior_density(symptomatic, symptomatic_prior)
              + log_slope(product_raw, least, most)
              + log_slope(susceptible_raw[1], log(low), log(high));
  } else {
    susceptible = value(susceptible_raw, susceptible_prior);
    symptomatic = value(symptomatic_raw, symptomatic_prior);
    lprior += log_prior(susceptible, susceptible_raw, susceptible_prior)
              + log_prior(symptomatic, symptomatic_raw, symptomatic_prior);
  }
  real width = highest(R0_prior) - lowest(R0_prior);
  vector[1] shifted = [log_Re - log(susceptible * (is_inf(width) || width == 0 ? 1 : width))]';
  R0 = value(shifted, R0_prior);
  lprior += log_prior(R0, shifted, R0_prior);
}
