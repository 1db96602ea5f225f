// People who gave paired sera and said whether they consulted for influenza-like illness (ILI).
// `cohort` is (people, converted, consulted, both): N, N_S, N_V and N_VS.

// Lee et al. (2011), with N_I infected, of whom N_IV consulted:
//   N_VS ~ Bin(N_IV, sensitivity)    N_S - N_VS ~ Bin(N_I - N_IV, sensitivity)
//   N_IV ~ Bin(N_I, p1)              N_IV ~ Bin(N_V, p2)            N_I uniform on 0 to N
// Given N_IV, the infected who neither consulted nor seroconverted are negative binomial, so N_I
// sums out in closed form. N_IV, from N_VS to N_V, is summed term by term.

// The part of each term that is the same for all parameter values.
vector cohort_constants(int converted, int consulted, int both) {
  vector[consulted - both + 1] constants;
  for (n in both:consulted)
    constants[n - both + 1] = lchoose(n, both) + lchoose(n + converted - both, n)
                              + lchoose(consulted, n);
  return constants;
}

// The chance that an infected person consults or seroconverts.
real chance_seen(real sensitivity, real p1) {
  return inside(1 - (1 - sensitivity) * (1 - p1));
}

// Whether N_I <= N holds with a chance above 1 - exp(-30), by Chernoff's bound.
// `either` is the number who consulted or seroconverted.
int far_from_everyone(int people, int either, real seen) {
  real expected = (people + 1) * seen;
  real room = expected - (either + 1);
  return room > 0 && square(room) > 60 * expected;
}

// For each N_IV, the log chance that N_I <= N: that Bin(N + 1, seen) exceeds N_IV + N_S - N_VS.
// `ways` is lchoose(N + 1, k) for k from N_S + 1 to N + 1.
vector log_room(int people, int converted, int terms, real seen, data vector ways) {
  vector[rows(ways)] mass = ways + (people + 1) * log1m(seen) + logit(seen)
                            * linspaced_vector(rows(ways), converted + 1, people + 1);
  vector[terms] room;
  room[terms] = log_sum_exp(mass[terms:]);
  for (back in 1:(terms - 1))
    room[terms - back] = log_sum_exp(room[terms - back + 1], mass[terms - back]);
  return room;
}

// The log likelihood with each N_IV. All three shares must be strictly between 0 and 1.
vector cohort_terms(tuple(int, int, int, int) cohort, real sensitivity, real p1, real p2,
                    data vector constants, data vector ways) {
  int people, converted, consulted, both;
  (people, converted, consulted, both) = cohort;
  real seen = chance_seen(sensitivity, p1);
  real first = converted * log(sensitivity) + both * log(p1 * p2) + (converted - both) * log1m(p1)
               + (consulted - both) * log1m(p2) - (converted + 1) * log(seen);
  real each = log1m(sensitivity) + log(p1 / seen) + logit(p2);
  vector[rows(constants)] terms = constants + first
                                  + each * linspaced_vector(rows(constants), 0, consulted - both);
  if (far_from_everyone(people, converted + consulted - both, seen)) return terms;
  return terms + log_room(people, converted, rows(terms), seen, ways);
}

// [N_I, N_IV], given the parameters and the data.
vector cohort_counts_rng(tuple(int, int, int, int) cohort, real sensitivity, real p1,
                         vector terms) {
  int people, converted, consulted, both;
  (people, converted, consulted, both) = cohort;
  int infected_consulted = both + categorical_rng(softmax(terms)) - 1;
  int known = infected_consulted + converted - both;
  int most = people - known;
  real seen = chance_seen(sensitivity, p1);
  int unseen;
  if (far_from_everyone(people, converted + consulted - both, seen)) {
    unseen = min(neg_binomial_rng(known + 1, seen / (1 - seen)), most);
  } else {
    vector[most + 1] mass = rep_vector(0, most + 1);
    for (n in 1:most) mass[n + 1] = mass[n] + log((1 - seen) * (known + n) / n);
    unseen = categorical_rng(softmax(mass)) - 1;
  }
  return [known + unseen, infected_consulted]';
}

// The joint method's two-by-two table: log chances of {both, seroconverted only, consulted only,
// neither}. Unless `with_sera`, they are given seroconversion, which the pairs have counted.
vector two_by_two(real p, real sensitivity, real p1, real background, int with_sera) {
  real converts = inside(p * sensitivity);
  real others = inside((p * (1 - sensitivity) * p1 + (1 - p) * background) / (1 - converts));
  vector[4] given = [log(inside(p1)), log1m(inside(p1)), log(others), log1m(others)]';
  if (!with_sera) return given;
  return given + [log(converts), log(converts), log1m(converts), log1m(converts)]';
}
