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

#[test]
fn a_nameless_list_is_named_by_its_position_among_the_elements() {
    let xml = "<ParameterList>
  <ParameterList><ParameterList/></ParameterList> stray text <!-- a comment -->
  <Parameter name='a' type='int' value='1'/> <Validators/>
  <ParameterList><Parameter name='b' type='int' value='2'/></ParameterList>
</ParameterList>";
    assert_eq!(read(xml), read("child0: {child0: {}}\na: 1\nchild3: {b: 2}"));
    assert_refused(
        "<ParameterList>\n<Parameter value='1'/></ParameterList>",
        &["deck:2", "`name`"],
    );
}

#[test]
fn the_dialect_of_teuchos_means_what_the_standard_spelling_does() {
    for (dialect, standard) in [
        ("A:\n  Final Time:2\n  b:x y\n  'c':\"d: e\"", "A: {Final Time: 2, b: x y, c: 'd: e'}"),
        ("a:{b:1, c:[2, 3], d:{e:'f, g:h'}}", "a: {b: 1, c: [2, 3], d: {e: 'f, g:h'}}"),
        ("a: 2.0#c: d\nb: true#c\nc: 'it''s'#c\nd: [1]#c", "{a: 2.0, b: true, c: it's, d: [1]}"),
        ("a:#c\n  b:text#c: d\nc:\n  - 1#c", "{a: {b: text}, c: [1]}"),
        ("# c\n%YAML 1.1\nRoot:\n  a: 1\n...\n", "a: 1"),
        (
            "a: *.exo # c\nb: @it's@\nc: [*, @x]\nd: *all",
            "{a: '*.exo', b: \"@it's@\", c: ['*', '@x'], d: '*all'}",
        ),
        ("a: &v 1\nb:*v\nc: *.exo\nd:\n  - @e", "{a: 1, b: 1, c: '*.exo', d: ['@e']}"),
    ] {
        assert_eq!(read(dialect), read(standard), "{dialect}");
    }
    assert_refused("a:1\n\nb:2\na:3", &["deck:4: a: repeated"]);
    assert_refused("a: &tolerance 1\nb: *tolernce", &["deck:2", "anchor"]);
}

#[test]
fn standard_yaml_keeps_its_meaning() {
    for (text, value) in [
        ("a: run#2.csv", "run#2.csv"),
        ("a: b:c", "b:c"),
        ("a:\n  C:\\out.csv", "C:\\out.csv"),
        ("a: one\n  two:three", "one two:three"),
        ("a: |\n  b:c\n\n  d: 1#e\n  %YAML\n", "b:c\n\nd: 1#e\n%YAML\n"),
        ("a: 'b\n  c: *d'", "b c: *d"),
    ] {
        assert_eq!(read(text).get::<String>("a").unwrap().as_deref(), Some(value));
    }
    assert_eq!(read("a:\n- b:c\nd: [e:f]\ng:h: 1"), read("{a: ['b:c'], d: ['e:f'], 'g:h': 1}"));
    let mut list = read("");
    list.assign("a=b:c").unwrap();
    assert_eq!(list, read("a: 'b:c'"));
}
