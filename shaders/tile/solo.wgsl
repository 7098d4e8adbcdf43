// A thread for each element of the tile. The kernel defines `evaluate`, which gives a vector for each of its nodes.
//
// The tile's nodes are loaded once into the workspace, and the corners' slots take their place afterwards.

#import numeric/wide
#import tile/tile

// A vector for each node that the thread has.
alias Nodal = array<Vector, HELD>;

// The places of a node's vectors among those that it has in the workspace.
const FIELD = u32(READS_SITES);
const LOW = FIELD + u32(READS_FIELD);
const SECOND_FIELD = LOW + u32(WIDE);
const PER_NODE = SECOND_FIELD + u32(READS_SECOND_FIELD);

var<private> code_pairs: array<u32, NODE_PAIRS>;

fn visit_elements(lane: u32) {
    for (var node = lane; node < tile.interior + tile.rim; node += WORKGROUP) {
        load_node(node);
    }
    element = min(lane, tile.elements - 1u);
    for (var pair = 0u; pair < NODE_PAIRS; pair++) {
        code_pairs[pair] = code_pair(pair);
    }
    workgroupBarrier();
    var corners: Nodal;
    if lane < tile.elements {
        corners = evaluate();
    }
    if ASSEMBLES {
        workgroupBarrier();
        if lane < tile.elements {
            for (var a = 0u; a < HELD; a++) {
                keep(slot_of_code(code(a)), corners[a]);
            }
        }
    }
}

fn load_node(node: u32) {
    let index = in_part(node);
    if READS_SITES {
        workspace[PER_NODE * node] = site_in_tile(node);
    }
    if READS_FIELD {
        let value = load_wide(operand() + index, part.start.displacement_tails + index);
        keep(PER_NODE * node + FIELD, value.high);
        if WIDE {
            keep(PER_NODE * node + LOW, value.low);
        }
    }
    if READS_SECOND_FIELD {
        keep(PER_NODE * node + SECOND_FIELD, load(part.start.half_velocity + index));
    }
}

fn code(a: u32) -> u32 {
    return half_word(code_pairs[a / 2u], a);
}

// At the element's node `a`.
fn site_at(a: u32) -> Site {
    return workspace[PER_NODE * node_of_code(code(a))];
}

fn field_at(a: u32) -> Wide {
    let first = PER_NODE * node_of_code(code(a));
    if WIDE {
        return Wide(kept(first + FIELD), kept(first + LOW));
    } else {
        return widened(kept(first + FIELD));
    }
}

fn second_field_at(a: u32) -> Vector {
    return kept(PER_NODE * node_of_code(code(a)) + SECOND_FIELD);
}

// The element's number for the thread's node `k`, and for its Gauss point `q`.
fn held_node(k: u32) -> u32 {
    return k;
}

fn held_point(q: u32) -> u32 {
    return q;
}

// Whether the thread may write its points' results, and its element's.
fn has_element() -> bool {
    return true;
}

fn speaks_for_element() -> bool {
    return true;
}

// Over the threads that share the element.
fn element_sum(value: Vector) -> Vector {
    return value;
}

fn element_max(value: Vector) -> Vector {
    return value;
}
