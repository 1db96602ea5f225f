// Each parameter's prior, or its fixed value: see functions/priors.stan.
array[8, 5] real spread_prior;
int<lower=1> n_declared;
array[n_declared, 5] real declared_prior;  // in the order of coordinates.stan
real<lower=0> calm_Re;  // see `stiffness_of`

// For the coordinates alone.
array[20] int<lower=0> ends;  // of each parameter's part of the whitened values, after a 0
int<lower=0> n_raw;
int<lower=2> n_layout;
int<lower=0> n_numbers;
array[n_layout] int layout;
array[n_numbers] real numbers;
vector[sum(pieces)] gone;  // the fall in Rt that depletion typically makes by each knot
array[n_epidemics] row_vector[n_mixing] sway;  // each age's part in it
array[n_epidemics] row_vector[n_ages] seen_mix;  // the covered people's infections
vector[n_epidemics] usual_depth;
real<lower=0> least_drift;  // an sd at which drift starts to make up for depletion
int<lower=0> n_bends;  // see `bent`
matrix[n_bends, n_declared] bend_along;
vector[n_bends] bend_from;
matrix[ends[20], n_bends] bends;
vector[6] usual_sds;
array[ends[20]] int<lower=1, upper=7> kinds;  // which sd is each value's; 7 for none
