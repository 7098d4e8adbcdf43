//! Force, mass, assembly and a full step, on the CPU and on the GPU if there is one.

use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use sinew::{BackendKind, Kernel, Options, time_kernel};

const KERNELS: [(&str, Kernel); 4] =
    [("force", Kernel::Force), ("mass", Kernel::LumpedMass), ("assembly", Kernel::Assembly), ("step", Kernel::Step)];

const CUSTOM: &str = "material.1={ model = 'custom', energy = '20*(I1 - 3) - 40*ln(J) + 30*ln(J)^2', density = 1 }";
const PLASTIC: &str =
    "material.1={ model = 'j2-plasticity', mu = 40, lambda = 60, yield_stress = 0.01, hardening = 10, density = 1 }";

/// A name, a problem in this folder, its elements, and the changes to it.
const CASES: [(&str, &str, u64, &[&str]); 7] = [
    ("quad4", "explicit-2d", 256 * 256, &["mesh.cells=[256,256]"]),
    ("hex8", "explicit-3d", 32 * 32 * 32, &["mesh.cells=[32,32,32]"]),
    ("tet4", "explicit-3d", 6 * 24 * 24 * 24, &["mesh.cells=[24,24,24]", "mesh.element=tet4"]),
    ("tet10", "explicit-3d", 6 * 12 * 12 * 12, &["mesh.cells=[12,12,12]", "mesh.element=tet10"]),
    ("hex8-custom", "explicit-3d", 32 * 32 * 32, &["mesh.cells=[32,32,32]", CUSTOM]),
    ("hex8-plastic", "explicit-3d", 32 * 32 * 32, &["mesh.cells=[32,32,32]", PLASTIC]),
    (
        "hex8-plastic-mean",
        "explicit-3d",
        32 * 32 * 32,
        &["mesh.cells=[32,32,32]", PLASTIC, "material.1.formulation=mean-dilatation"],
    ),
];

fn kernels(criterion: &mut Criterion) {
    for (case, problem, elements, changes) in CASES {
        let problem = format!("{}/benches/{problem}.toml", env!("CARGO_MANIFEST_DIR"));
        let mut group = criterion.benchmark_group(case);
        group.throughput(Throughput::Elements(elements)).sampling_mode(SamplingMode::Flat).sample_size(10);
        group.warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(2));
        for (backend, kind) in [("cpu", BackendKind::Cpu), ("gpu", BackendKind::Gpu)] {
            let mut options = Options::default();
            (options.backend, options.overrides) = (kind, changes.iter().map(|&change| change.to_owned()).collect());
            if let Err(error) = time_kernel(&problem, &options, Kernel::Step, 0) {
                eprintln!("{case} is skipped on the {backend}: {error}");
                continue;
            }
            for (name, kernel) in
                KERNELS.into_iter().filter(|(_, kernel)| kind == BackendKind::Cpu || *kernel != Kernel::Assembly)
            {
                group.bench_function(format!("{name}/{backend}"), |bencher| {
                    bencher.iter_custom(|count| time_kernel(&problem, &options, kernel, count).unwrap())
                });
            }
        }
    }
}

criterion_group!(benches, kernels);
criterion_main!(benches);
