// What drives an epidemic from outside, on each day from its start, or on none.
int<lower=0> n_forced;
vector<lower=0>[n_forced] multipliers;  // of transmission
vector<lower=0>[n_forced] imports;  // added to the force of infection, a day
