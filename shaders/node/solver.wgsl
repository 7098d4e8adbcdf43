// The numbers that steer the conjugate gradient method, at the start of `records`.
//
// The method is Chronopoulos and Gear's, with Jacobi's preconditioner: its two inner products come together, so
// that an iteration takes one reduction. Once it has converged, the iterations left over do nothing.

const SOLVED = 0u;
// The r·z that is small enough, and the present one.
const GOAL = 1u;
const SIZE = 2u;
// α and β.
const STRIDE = 3u;
const TURN = 4u;

fn is_solved() -> bool {
    return records[SOLVED] != 0.0;
}
