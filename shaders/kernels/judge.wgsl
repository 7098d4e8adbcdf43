// One workgroup puts the whole mesh's stiffening in the reading, and halts the batch if it is beyond the limit.

#import node/reduction

fn combine(a: Real, b: Real) -> Real {
    return max(a, b);
}

fn run(thread: Thread) {
    pool_groups(thread);
    if thread.lane == 0u && !is_halted() {
        for (var k = 0u; k < SUMS; k++) {
            records[now.reading + 1u + k] = combined(k);
        }
        if now.per_rise * combined(1u) + now.per_viscous_rise * combined(2u) > now.room {
            halt(TOO_STIFF);
        }
    }
}
