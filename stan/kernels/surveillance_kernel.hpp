// The equations of surveillance.stan, and its coordinates.
#include "stages.hpp"
#include "whitening.hpp"

namespace surveillance_model_namespace {

FLUSTAN_KERNEL
FLUSTAN_WHITENING

}  // namespace surveillance_model_namespace
