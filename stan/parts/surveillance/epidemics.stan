// The groups, whose weeks follow one another.
int<lower=1> n_groups;
array[n_groups] int<lower=1> weeks;
array[n_groups] int<lower=1> lead_days;  // from seeding to the first week
int<lower=1> n_days;
array[n_groups, n_days] int<lower=1, upper=2> schedule;  // term, or holiday
int<lower=1, upper=24> n_mixing;  // age groups that transmit
array[n_groups] vector<lower=0>[n_mixing] people;
// A day, of a person of the row's age.
array[n_groups] matrix<lower=0>[n_mixing, n_mixing] term_contacts;
array[n_groups] matrix<lower=0>[n_mixing, n_mixing] holiday_contacts;

int<lower=1> n_viruses;
int<lower=1> n_epidemics;
array[n_epidemics] int<lower=1, upper=n_groups> group_of;
array[n_epidemics] int<lower=1, upper=n_viruses> virus_of;
real<lower=0> latent_days;
real<lower=0> infectious_days;
real<lower=0> infectivity_ratio;  // h1 / h2, where h1 + h2 = 1
int<lower=0, upper=1> by_immunity;
int<lower=1> n_susceptible;
array[n_epidemics, n_mixing] int<lower=1, upper=n_susceptible> susceptible_of;
int<lower=0, upper=1> relative;  // whether the largest share susceptible is taken as 1

// See functions/forcing.stan.
array[n_groups] int<lower=0> forced_days;  // 0 if nothing drives the epidemics from outside
int<lower=1> drift_days;
array[n_epidemics] int<lower=0> pieces;  // 0 without drift
int<lower=0> n_effects;
array[n_groups, n_effects, 2] int windows;  // each intervention's first and last day
