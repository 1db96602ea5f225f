// Each parameter's prior, or its fixed value: see functions/priors.stan.
array[n_analyses, 5] real p_prior;
array[n_analyses * n_ages, 5] real p_age_prior;
array[n_analyses, 5] real age_sd_prior;
array[n_analyses, 5] real sensitivity_prior;
array[n_analyses, 5] real titre_sensitivity_prior;
array[n_high_before, 5] real high_before_prior;
array[n_analyses, 5] real p1_prior;
array[n_analyses, 5] real p2_prior;
array[n_analyses, 5] real background_prior;
array[n_analyses, 5] real dispersion_prior;
array[n_analyses, 5] real pcr_sensitivity_prior;
array[n_analyses, 5] real p2_swabs_prior;
array[n_analyses, 5] real week_sd_prior;
