// What every kernel is given: one part of the mesh, and one step.
//
// A part's arrays lie one after another in a buffer for each type, and `part.start` says where each begins. They are
// listed in src/backend/gpu/arrays.rs. Arrays over elements are laid out so that neighbouring threads read
// neighbouring numbers.

#import numeric/plane if PLANE
#import numeric/solid if !PLANE

struct Part {
    // The lower corner of the whole mesh, and the length of a unit of its sites.
    origin: vec4<Real>,
    unit: vec4<Real>,
    elements: u32,
    nodes: u32,
    // The nodes come in this order: in one tile alone; in no other part; counted by this part; the rest.
    interior_nodes: u32,
    private_nodes: u32,
    owned_nodes: u32,
    face_corners: u32,
    samples: u32,
    // Where in a reading this part's samples go, and the number of its first workgroup among those that reduce.
    first_sample: u32,
    first_group: u32,
    all_groups: u32,
    // No compiler knows that it is.
    zero: u32,
    @align(16) start: Starts,
}

// The time between two steps.
struct Instant {
    // The lengths of the steps that end and start here.
    last_dt: Real,
    next_dt: Real,
    // Rayleigh's factors on the mass and the stiffness.
    drag: Real,
    viscosity: Real,
    // The batch's `StiffeningLimit`.
    per_rise: Real,
    per_viscous_rise: Real,
    room: Real,
    number: u32,
    // Places in `records`: the signals now, the supports' signals after the next step, and the coming reading.
    load_signals: u32,
    support_velocities: u32,
    support_accelerations: u32,
    support_targets: u32,
    support_target_lows: u32,
    reading: u32,
}

// With the shapes' table and `now` there are three uniform buffers. Mesa 22's lavapipe crashes on a fourth.
@group(0) @binding(0) var<uniform> part: Part;
@group(0) @binding(2) var<storage> words: array<u32>;
@group(0) @binding(3) var<storage> sites: array<Site>;
@group(0) @binding(4) var<storage, read_write> scalars: array<Real>;
@group(0) @binding(5) var<storage, read_write> vectors: array<Packed>;
@group(0) @binding(6) var<storage, read_write> tails: array<Tail>;

// All parts share these.
@group(1) @binding(0) var<uniform> now: Instant;
@group(1) @binding(1) var<storage, read_write> exchange: array<Packed>;
@group(1) @binding(2) var<storage, read_write> records: array<Real>;
// The complements of the first step with a fault, and of its least code. They are zero while all is well. From
// INVERSION on, the same for the elements that are inside out and may be. Then the number of dispatches so far.
const INVERSION = 2u;
const DISPATCHES = 4u;
@group(1) @binding(3) var<storage, read_write> status: array<atomic<u32>, 5>;

// The place in `records` of a flag that makes the rest of a batch do nothing.
const HALTED = 0u;

fn is_halted() -> bool {
    if STEPPING {
        return records[HALTED] != 0.0;
    } else {
        return false;
    }
}

fn halt(code: u32) {
    records[HALTED] = 1.0;
    raise_fault(code);
}

fn note_first(place: u32, code: u32) {
    if atomicMax(&status[place], ~now.number) <= ~now.number {
        atomicMax(&status[place + 1u], ~code);
    }
}

fn raise_fault(code: u32) {
    note_first(0u, code);
}

fn load(index: u32) -> Vector {
    return unpacked(vectors[index]);
}

fn store(index: u32, value: Vector) {
    vectors[index] = packed(value);
}

// A row of an array that has four words in each.
fn four_words(array_start: u32, row: u32) -> vec4<u32> {
    let first = array_start + 4u * row;
    return vec4(words[first], words[first + 1u], words[first + 2u], words[first + 3u]);
}

fn site_of(node: u32) -> Site {
    return sites[part.start.coordinates + node];
}

// From one site to another. In f32 sites are whole numbers, so the difference is exact however far out they lie.
fn separation(first: Site, second: Site) -> Vector {
    return Vector(unpacked_site(second) - unpacked_site(first)) * part.unit.xyz;
}

// From the lower corner of the mesh.
fn place(site: Site) -> Vector {
    return separation(Site(), site);
}

// What turns a measure of the mesh into a volume.
fn depth(x: Real) -> Real {
    if AXISYMMETRIC {
        return 6.283185307179586 * x;
    } else {
        return THICKNESS;
    }
}
