//! What `sinew bench` reports, whatever the times are.

use approx::assert_relative_eq;

use crate::harness::*;

#[test]
fn given_sizes_are_measured_and_plotted_against_the_bandwidth() {
    for backend in backends().into_iter().filter(|&backend| backend == CPU || backend.1 == "f32") {
        let folder = Folder::new();
        let document = folder.json(&[&["bench", "--elements", "1,64"], &backend.options()[..]].concat());
        let measurements = document["measurements"].as_array().unwrap();
        for (measured, (element, count)) in
            measurements.iter().zip([("quad4", 1), ("quad4", 64), ("hex8", 1), ("hex8", 64)])
        {
            let number = |key: &str| measured[key].as_f64().unwrap();
            assert!(measured["element"] == element && measured["elements"] == count, "{measured}");
            let bytes_per_second = number("bytes_per_element_step") * f64::from(count) / number("seconds_per_step");
            let share = bytes_per_second / number("device_bytes_per_second");
            assert_relative_eq!(number("bandwidth_share"), share, max_relative = 1e-12);
            assert!(number("copy_bytes") > 2.0 * 128e6);
        }
        assert_eq!((measurements.len(), document["series"].as_array().unwrap().len()), (14, 0));
        let page = folder.read("bench.out/bench.html");
        for series in [
            "quad4, neo-hookean",
            "hex8, neo-hookean",
            "tet4, neo-hookean",
            "tet10, neo-hookean",
            "hex8, j2-plasticity",
        ] {
            assert!(
                page.contains(&format!("{series}: explicit steps"))
                    && page.contains(&format!("{series}: memory traffic"))
            );
        }
    }
}
