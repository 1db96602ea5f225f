// Each parameter's prior, or its fixed value: see functions/priors.stan.
array[5] real Re_prior;
array[5] real seeds_prior;
array[n_reported, 5] real reported_prior;
array[5] real dispersion_prior;
array[n_mixing, 5] real profile_prior;
array[5] real early_reporting_prior;
array[5] real late_reporting_prior;
array[5] real Re_sd_prior;
array[5] real seeds_sd_prior;
array[5] real reported_sd_prior;
array[3] real precision;  // rough standard errors of log Re, log seeds and logit reported
array[n_groups, 2] real days_to_bulk;  // of term and of holiday, up to the data's centre
real<lower=0> calm_Re;  // see `stiffness_of`
// If transmission changes: how much each age's depletion weighs on Rt; the ILI that is influenza at
// each reporting age, a head; and the share of each half-piece that is holiday.
int<lower=0> n_halves;
vector[n_mixing] sway;
array[n_groups] vector[n_ages] seen_shares;
array[n_groups] vector[n_halves] closed;
