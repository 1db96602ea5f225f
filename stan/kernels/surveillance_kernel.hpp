// The equations of surveillance.stan, and its coordinates.
#include "following.hpp"
#include "whitening.hpp"

namespace surveillance_model_namespace {

FLUSTAN_KERNEL
FLUSTAN_FOLLOWING
FLUSTAN_WHITENING

}  // namespace surveillance_model_namespace
