// One workgroup turns all the parts' products into the coefficients of the next iteration, or ends the solve.

#import node/reduction
#import node/solver

fn combine(a: Real, b: Real) -> Real {
    return a + b;
}

fn run(thread: Thread) {
    pool_groups(thread);
    if thread.lane == 0u && !is_idle() {
        update_coefficients(combined(0u), combined(1u), combined(2u));
    }
}

fn update_coefficients(rho: Real, curvature: Real, load_rho: Real) {
    var beta: Real;
    var denominator = curvature;
    if ITERATING {
        beta = rho / records[RHO];
        denominator -= beta * rho / records[ALPHA];
    } else {
        records[GOAL] = max(rho, load_rho) * TOLERANCE * TOLERANCE;
        records[ITERATIONS] = 0.0;
    }
    records[RHO] = rho;
    records[BETA] = beta;
    records[ALPHA] = rho / denominator;
    // A force that is not finite has raised its own fault.
    let is_done = rho <= records[GOAL] || denominator <= 0.0 || !is_finite(rho);
    records[SOLVED] = Real(is_done);
    records[now.reading] += Real(!is_done);
    records[ITERATIONS] += Real(!is_done);
    records[MOST_ITERATIONS] = max(records[MOST_ITERATIONS], records[ITERATIONS]);
    if LAST {
        if !is_done {
            halt(STALL);
        }
    }
}
