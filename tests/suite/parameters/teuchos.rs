//! The quirks of Teuchos's XML and YAML.

use super::{assert_refused, read};

#[test]
fn xml_and_yaml_spell_the_same_list() {
    let xml = r#"<!-- before -- the declaration --><?xml version="1.0"?>
<ParameterList name="Root">
  <!--ParameterList name="Gone"> </ParameterList-->
  <Parameter name="dt" type="double" value="1"/>
  <Parameter name="dt" type="double" value='.001' docString="again"/>
  <ParameterList name="A">
    <Parameter name="flag" type="bool" value="YES"/>
    <Parameter name="count" type="int" value="1e3"/>
    <Parameter name="v" type="Array(double)" value="{1, 2.5}"/>
    <Parameter name="m" type="TwoDArray(double)" value="2x2:{1,2,3,4}"/>
    <Parameter name="e" type="Array(string)" value="{x' = max(x, 1), y' = t &lt; 1}"/>
    <ParameterList name="Empty"/>
  </ParameterList>
  <Validators/>
</ParameterList>"#;
    let yaml = "%YAML 1.1\n---\nMy Root: \n  dt: 1.0d-3\n\t\n  A:\n    flag: true\n    count: 1000
    v: [1, 2.5]\n    m: [[1, 2], [3, 4]]\n    e: [\"x' = max(x, 1)\", y' = t < 1]\n    Empty: { }\n...\n";
    assert_eq!(read(xml), read(yaml));
}

#[test]
fn a_single_key_names_the_root_only_when_it_is_no_list_of_a_deck() {
    for (text, first) in [
        ("ANONYMOUS: {a: 1}", "a"),
        ("Run 7: {Integrator Settings: {}}", "Integrator Settings"),
        ("%YAML 1.2\n---\nModel: {States: {}}", "Model"),
        ("Modle: {States: {}}", "Modle"),
    ] {
        assert_eq!(read(text).names().next(), Some(first));
    }
}

#[test]
fn repeats_are_refused_where_teuchos_refuses_them() {
    assert_refused(
        "a: 1\nb: {c: 1, c: 2}\na: 2",
        &["deck:2: b/c: repeated", "deck:3: a: repeated", "line 1"],
    );
    let xml =
        "<ParameterList>\n<ParameterList name='A'/>\n<ParameterList name='A'/></ParameterList>";
    assert_refused(xml, &["deck:3: A: repeated"]);
}

#[test]
fn anchors_aliases_and_merges_are_expanded() {
    let list = read("a: &v {x: 1, y: !!int 2}\nb: *v\nc: {x: 3, <<: *v}");
    assert_eq!(list, read("a: {x: 1, y: 2}\nb: {x: 1, y: 2}\nc: {x: 3, y: 2}"));
}

#[test]
fn malformed_files_are_refused_at_their_line() {
    assert_refused("a:\n\tb: 1", &["deck:2", "tab"]);
    assert_refused("a: 1\n---\nb: 2", &["deck:3", "second"]);
    assert_refused("a:\n  b: {r: max(x, y)}", &["deck:2: a/b/r", "comma", "quotes"]);
    assert_refused("a: !x", &["deck:1", "tag"]);
    assert_refused(
        "<ParameterList>\n<Parameter name='a' value='1'>3</Parameter></ParameterList>",
        &["deck:2", "`3` stands between the tags"],
    );
    assert_refused("- a\n- b", &["deck:1", "`name: value`"]);
    assert_refused(
        "<ParameterList>\n<Parameter name='a' value='t < 1'/></ParameterList>",
        &["deck:2", "&lt;"],
    );
    assert_refused(
        "<ParameterList>\n<Parameter name='a'/></ParameterList>",
        &["deck:2", "`value`"],
    );
}
