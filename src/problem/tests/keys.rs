//! What each table reads as, and what it refuses.

use miette::Diagnostic;

use super::*;
use crate::element::Shape;

#[test]
fn reads_a_box() {
    let mesh = parse(FULL, &[]).unwrap().mesh;
    let corners = vec![[-1.0, 0.5, 0.0], [1.0, 0.5, 0.0], [1.0, 1.5, 0.0], [-1.0, 1.5, 0.0]];
    assert_eq!(*mesh.source, MeshSource::Generated { corners, cells: vec![4, 2], shape: Shape::Quad9 });
    assert_eq!((*mesh.refine, mesh.thickness, mesh.section(2).unwrap()), (2, 0.1, Some(Section::PlaneStress)));
}

#[test]
fn reads_the_other_mesh_sources() {
    let mesh = |table: &str| block("", &[&format!("mesh={table}")]).unwrap().mesh;
    let MeshSource::Generated { corners, shape, .. } = mesh("{size=[1,2,3], cells=[1,1,1]}").source.value else {
        panic!()
    };
    assert_eq!((corners[3], corners[5], shape), ([0.0, 2.0, 0.0], [1.0, 0.0, 3.0], Shape::Hex8));

    let inline = mesh("{nodes=[[0,0],[1,0],[0,1]], elements=[[1,2,3]], section='axisymmetric'}");
    let nodes = vec![[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
    assert_eq!(*inline.source, MeshSource::Inline { dimension: 2, nodes, elements: vec![vec![1, 2, 3]], shape: None });

    let file = mesh("{file='flag.msh'}");
    assert_eq!(*file.source, MeshSource::File(Path::new("cases").join("flag.msh")));
    assert_eq!(file.section(3).unwrap(), None);
    assert_refused(file.section(2), "needs a `section`");
}

#[test]
fn reads_supports_loads_and_selections() {
    let problem = parse(FULL, &[]).unwrap();
    let Selection::Sets(names) = &*problem.fixes[0].on else { panic!() };
    assert_eq!([&*names[0], &*names[1]], ["ymin", "7"]);
    let [crate::problem::Motion { axis: 1, order: 0, value: uy }] = &problem.fixes[0].motions[..] else { panic!() };
    assert_eq!(uy.derivative(TIME).evaluate(&[2.0, 0.0, 0.0, 3.0]), 0.2);

    let Load { on, kind: LoadKind::Gravity(gravity), .. } = &problem.loads[0] else { panic!() };
    assert!(matches!(**on, Selection::All));
    assert_eq!(gravity.in_dimension(2).unwrap()[1].as_constant(), Some(-9.81));
    assert_refused(gravity.in_dimension(3), "block.toml:23: `gravity` has 2 components, but the mesh is 3D");

    assert!(matches!(&*problem.initials[0].on, Selection::Where { text, .. } if text == "y > 1"));
    assert!(matches!(&*problem.stages[0].fixes[0].on, Selection::At(at) if at.components == [1.0, 0.5]));
    assert!(matches!(&*problem.stages[1].loads[0].on, Selection::Nodes(nodes) if *nodes[1] == 4));
}

#[test]
fn reads_probes() {
    let probes = parse(FULL, &[]).unwrap().probes;
    let fields: Vec<Field> = probes.iter().flat_map(|probe| &probe.fields).map(|field| field.value).collect();
    let nodal = [Field::Nodal(Nodal::Displacement, 0), Field::Nodal(Nodal::Reaction, 1)];
    assert_eq!(fields, [nodal[0], nodal[1], Field::Stress(4), Field::Strain(3), Field::Mises, Field::PlasticStrain]);
    assert!(matches!(&probes[1].site, ProbeSite::GaussPoint { element, point } if (**element, **point) == (1, 3)));
}

#[test]
fn refuses_wrong_values_by_their_cause() {
    let cases = [
        ("stages=[]", "unknown key `stages` in the problem; did you mean `stage`?"),
        ("material=[]", "no [[material]]"),
        ("stage={type='static'}", "list of tables"),
        ("title=1", "must be text"),
        ("mesh.file=a.msh", "has both `size` and `file`"),
        ("mesh={cells=[1,1]}", "exactly one of"),
        ("mesh={file='a.msh', cells=[1,1]}", "`cells` does not apply to a mesh given by `file`"),
        ("mesh={size=[1,1], cells=[1,1]}", "needs a `section`"),
        ("mesh={size=[1,1,1], cells=[1,1,1], thickness=2}", "`thickness` does not apply"),
        ("mesh={corners=[[0,0],[1,0],[1,1]], cells=[1,1]}", "4 corners"),
        ("mesh={nodes=[[0,0],[1,0],[0,1]], elements=[[0,1,2]]}", "from 1 to 3, not 0"),
        ("mesh={nodes=[[0,0],[1,0,0]], elements=[]}", "has 3 components"),
        ("mesh.section=axisymmetric", "`thickness` does not apply"),
        ("mesh.section=plain-strain", "did you mean `plane-strain`?"),
        ("mesh.element=hex8", "not an element for a 2D mesh"),
        ("mesh.size=[1,0]", "must be positive, not 0"),
        ("mesh.size=[1,inf]", "finite"),
        ("mesh.origin=[1e300,0]", "tell apart"),
        ("mesh.cells=[1,1.5]", "whole number"),
        ("mesh.cells=[1,1,1]", "has 3 components"),
        ("fix.1={ux=0}", "needs `on`"),
        ("fix.1={on='all'}", "at least one of"),
        ("fix.1.ux=nan", "finite"),
        ("fix.1.ux=1/0", "finite"),
        ("fix.1.ux=true", "a number or an expression"),
        ("fix.1.on=[]", "empty list"),
        ("fix.1.on={were='x<1'}", "did you mean `where`?"),
        ("load.1.pressure=1", "has both `gravity` and `pressure`"),
        ("load.1.gravity=9.81", "2 or 3 components"),
        ("initial.1.velocity=['t',0]", "unknown name `t`"),
        ("initial.1={}", "needs `displacement`"),
        ("probe.1.fields=['ux','UX']", "twice"),
        ("probe.1.fields=['mses']", "did you mean `mises`?"),
        ("probe.1.point=1", "does not apply"),
        ("probe.2.fields=['rx']", "no reaction"),
        ("probe.2.name=corner", "two probes have the name `corner`"),
        ("probe.2.name=energy", "built-in columns"),
        ("probe.2.name=' '", "visible"),
        ("probe.3={at=[0,0], fields='ux'}", "needs `name`"),
        ("stage.3.name=swing", "two stages"),
    ];
    for (assignment, words) in cases {
        assert_refused(parse(FULL, &[assignment]), words);
    }
}

#[test]
fn a_misspelt_key_comes_before_the_missing_one() {
    assert_refused(
        block("[[stage]]\ntpye = 'static'", &[]),
        "block.toml:10: unknown key `tpye` in `stage`; did you mean `type`?",
    );
}

#[test]
fn bad_toml_is_refused_by_its_line() {
    assert_refused(block("[[stage]]\ntype = static", &[]), "block.toml:10: not valid TOML");
    assert_refused(parse(&format!("a = {}{}", "[".repeat(20), "]".repeat(20)), &[]), "nested deeper");
    assert_refused(parse(&format!("a = {}", "[".repeat(100_000)), &[]), "not valid TOML");
}

#[test]
fn an_error_in_an_expression_underlines_the_culprit() {
    let text = format!("{BLOCK}[[load]]\npressure = '''\n2*x +\n  sine(t)'''");
    let error = parse(&text, &[]).unwrap_err();
    let label = error.annotated().labels().unwrap().next().unwrap();
    assert_eq!(&text[label.offset()..][..label.len()], "sine");
    assert!(error.to_string().starts_with("block.toml:12: in `pressure`"), "{error}");
}

#[test]
fn only_inertia_and_gravity_need_a_density() {
    let weightless = |more: &str| parse(&(BLOCK.replace("density = 1", "") + more), &[]);
    assert!(weightless("").unwrap().stages.is_empty());
    assert!(weightless("[[stage]]\ntype = 'static'\nload = [{ body_force = [0, 1] }]").is_ok());
    assert_refused(weightless("[[stage]]\ntype = 'static'\nload = [{ gravity = [0, 1] }]"), "`density`, which gravity");
    assert_refused(weightless("[[stage]]\ntype = 'modal'"), "block.toml:3: this material has no `density`");
}

#[test]
fn walls_need_explicit_stages_with_lumped_mass() {
    let text = "[[wall]]\npoint = [0, 0]\nnormal = [3, 4]\n[[stage]]\ntype = 'explicit'\nsteps = 1";
    let walls = block(text, &["wall.2={point=[0,0], normal=[1,0]}"]).unwrap().walls;
    assert_eq!([&walls[0].name, &walls[1].name], ["wall1", "wall2"]);
    assert_eq!(walls[0].normal.padded(2).unwrap(), [0.6, 0.8, 0.0]);
    assert_refused(block(text, &["stage.1.mass=consistent"]), "stage `explicit` has consistent mass");
    assert_refused(block(text, &["stage.2.type=static"]), "stage `static` is static");
    assert_refused(block(text, &["wall.wall1.normal=[0,0]"]), "other than zero");
    assert_refused(block(text, &["probe=[{name='wall1', on='all', fields='ux'}]"]), "wall columns");
}

#[test]
fn an_oversized_file_is_refused_unread() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len((MAX_FILE_SIZE << 20) + 1).unwrap();
    assert_refused(Problem::load(file.path(), &[]), "larger than the limit");
}

#[test]
fn the_reference_page_opens_with_a_valid_problem_that_takes_its_overrides() {
    let page = include_str!("../../../docs/problem-file.md");
    let example = page.split("```").nth(1).unwrap().strip_prefix("toml").unwrap();
    let rows = page.lines().skip_while(|line| !line.starts_with("| `--set` |")).skip(2);
    let overrides: Vec<&str> = rows.map_while(|row| Some(row.split('`').nth(1)?.trim_matches('\''))).collect();
    let problem = parse(example, &overrides).unwrap();
    assert_eq!((problem.loads.len(), problem.probes[0].name.as_str()), (1, "root"));
}
