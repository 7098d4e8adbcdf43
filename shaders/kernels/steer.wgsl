// One workgroup turns all the parts' products into the coefficients of the next iteration, or ends the solve.

fn combine(a: Real, b: Real) -> Real {
    return a + b;
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    var own: Sums;
    for (var group = thread.id.x; group < part.all_groups; group += WORKGROUP) {
        for (var k = 0u; k < SUMS; k++) {
            own[k] += records[SOLVER_RECORDS + group * SUMS + k];
        }
    }
    pool(thread, own);
    if thread.lane == 0u && !is_idle() {
        steer(combined(0u), combined(1u), combined(2u));
    }
}

fn steer(size: Real, curvature: Real, load_size: Real) {
    var turn: Real;
    var denominator = curvature;
    if ITERATING {
        turn = size / records[SIZE];
        denominator -= turn * size / records[STRIDE];
    } else {
        records[GOAL] = max(size, load_size) * TOLERANCE * TOLERANCE;
        records[ITERATIONS] = 0.0;
    }
    records[SIZE] = size;
    records[TURN] = turn;
    records[STRIDE] = size / denominator;
    // A force that is not finite has raised its own fault.
    let is_done = size <= records[GOAL] || denominator <= 0.0 || !is_finite(size);
    records[SOLVED] = Real(is_done);
    records[now.reading] += Real(!is_done);
    records[ITERATIONS] += Real(!is_done);
    records[MOST_ITERATIONS] = max(records[MOST_ITERATIONS], records[ITERATIONS]);
    if LAST {
        if !is_done {
            records[STALLED] = 1.0;
            raise_fault(STALL);
        }
    }
}
