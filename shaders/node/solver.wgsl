// The numbers that steer the conjugate gradient method, at the start of `records`.
//
// The method is Chronopoulos and Gear's, with Jacobi's preconditioner: its two inner products come together, so
// that an iteration takes one reduction. Once it has converged, the iterations left over do nothing. If they run
// out, the batch is halted.

#import bindings

// The host clears these two before a batch, with HALTED, and reads the second after it.
const SOLVED = 1u;
const MOST_ITERATIONS = 2u;
const ITERATIONS = 3u;
// The ρ = r·z that is small enough, and the present one.
const GOAL = 4u;
const RHO = 5u;
// The step length, and the share of the last direction in the next.
const ALPHA = 6u;
const BETA = 7u;

fn is_idle() -> bool {
    return (records[SOLVED] != 0.0) | is_halted();
}
