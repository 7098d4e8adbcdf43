// Sums at a node, always in the same order and with no atomics.

#import bindings

// What this part's tiles have left for a node that is not interior.
fn rim_sum(node: u32) -> Vector {
    var sum: Vector;
    let row = part.start.rim_starts + node - part.interior_nodes;
    let end = words[row + 1u];
    for (var index = words[row]; index < end; index++) {
        sum += load(part.start.tile_sums + part.interior_nodes + words[part.start.rim_copies + index]);
    }
    return sum;
}

// This part's loads that are not steady. The share of a follower pressure has the signal that is always 1.
fn share_sum(node: u32) -> Vector {
    var sum: Vector;
    let end = words[part.start.share_starts + node + 1u];
    for (var index = words[part.start.share_starts + node]; index < end; index++) {
        sum += load(part.start.shares + index) * records[now.load_signals + words[part.start.share_signals + index]];
    }
    return sum;
}

// Every part adds the same numbers in the same order, so all copies of an interface node get the same bits.
fn exchanged_sum(node: u32, which: u32) -> Vector {
    var sum: Vector;
    let copies = four_words(part.start.copies, node - part.private_nodes);
    for (var copy = copies.x; copy < copies.y; copy++) {
        sum += unpacked(exchange[EXCHANGED * copy + which]);
    }
    return sum;
}

// The sum over all the elements around a node.
fn assembled(node: u32) -> Vector {
    if INTERFACES {
        if node >= part.private_nodes {
            return exchanged_sum(node, 0u);
        }
    }
    if node < part.interior_nodes {
        return load(part.start.tile_sums + node);
    }
    return rim_sum(node);
}

fn varying_load(node: u32) -> Vector {
    if VARYING_LOADS {
        if INTERFACES {
            if node >= part.private_nodes {
                return exchanged_sum(node, 1u);
            }
        }
        return share_sum(node);
    } else {
        return Vector();
    }
}

fn steady_load(node: u32) -> Vector {
    if STEADY_LOADS {
        return load(part.start.steady_loads + node);
    } else {
        return Vector();
    }
}
