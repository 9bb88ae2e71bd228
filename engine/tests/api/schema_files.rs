//! Schemas as they are published: in many files, with inheritance, or in a language that is not read.

use wendb::{Database, LoadOptions, Schema, ValidationOptions};

use crate::{database, folder};

fn conforms(db: &Database, schema: &Schema) -> bool {
    db.snapshot().validate(schema).unwrap().is_valid()
}

const MODULAR_DTD: &[(&str, &str)] = &[
    (
        "main.dtd",
        r#"<!ENTITY % m SYSTEM "parts/m.ent"> %m; <!ELEMENT r %r-model;>"#,
    ),
    (
        "parts/m.ent",
        r#"<!ENTITY % r-model "(p+)"> <!ENTITY % n SYSTEM "n.mod"> %n;"#,
    ),
    ("parts/n.mod", "<!ELEMENT p (#PCDATA)>"),
];

#[test]
fn a_dtd_takes_in_each_module_from_beside_the_file_that_declares_it() {
    let files = folder(MODULAR_DTD);
    let schema = Schema::read(files.path().join("main.dtd")).unwrap();
    assert!(conforms(&database("d.xml", "<r><p>x</p></r>"), &schema));
    assert!(!conforms(&database("d.xml", "<r/>"), &schema));
}

#[test]
fn a_stored_dtd_needs_its_modules_no_longer() {
    let files = folder(MODULAR_DTD);
    let home = folder(&[("d.xml", "<r><p>x</p></r>")]);
    let db = Database::create(home.path().join("db")).unwrap();
    let schema = Schema::read(files.path().join("main.dtd")).unwrap();
    let options = LoadOptions::new().schema(&schema);
    db.load_with([home.path().join("d.xml")], &options).unwrap();
    drop((db, files));

    let db = Database::open(home.path().join("db")).unwrap();
    let stored = db.snapshot().schema().unwrap().unwrap();
    assert!(stored.type_names().contains(&"p"));
    assert!(db.execute(r#"INSERT DATA { <d.xml:1> q "y" }"#).is_err());
}

#[test]
fn a_module_that_is_not_here_is_named_and_not_fetched() {
    for system in ["gone.mod", "http://dtd.invalid/gone.mod"] {
        let text = format!(r#"<!ENTITY % m SYSTEM "{system}"> %m; <!ELEMENT r %model;>"#);
        let files = folder(&[("main.dtd", &text)]);
        let error = Schema::read(files.path().join("main.dtd")).unwrap_err();
        assert!(error.to_string().contains(system), "{error}");
    }
}

#[test]
#[cfg(unix)]
fn a_module_can_be_named_by_each_form_of_a_local_file_uri() {
    let files = folder(&[("a:b c.mod", "<!ELEMENT r EMPTY>")]);
    let module = format!("{}/a:b%20c.mod", files.path().display());
    let main = files.path().join("main.dtd");
    for (start, is_local) in [
        ("", true),
        ("file:", true),
        ("file://", true),
        ("FILE://LocalHost", true),
        ("file://elsewhere.invalid", false),
        ("other:", false),
    ] {
        let text = format!(r#"<!ENTITY % m SYSTEM "{start}{module}"> %m;"#);
        std::fs::write(&main, text).unwrap();
        match Schema::read(&main) {
            Ok(schema) => assert!(is_local && schema.type_names().contains(&"r"), "{start}"),
            Err(error) => assert!(!is_local, "{error}"),
        }
    }
}

#[test]
fn a_module_that_takes_itself_in_is_an_error() {
    let files = folder(&[
        ("main.dtd", r#"<!ENTITY % m SYSTEM "m.mod"> %m;"#),
        ("m.mod", "%m;"),
    ]);
    let error = Schema::read(files.path().join("main.dtd")).unwrap_err();
    assert!(error.to_string().contains("m.mod, line 1"), "{error}");
}

#[test]
fn a_documents_own_doctype_reads_no_module() {
    let files = folder(&[
        ("m.mod", r#"<!ENTITY word "from the module">"#),
        (
            "d.xml",
            r#"<!DOCTYPE r [ <!ENTITY % m SYSTEM "m.mod"> %m; ]><r>&word;</r>"#,
        ),
    ]);
    let db = Database::temporary().unwrap();
    let error = db.load([files.path().join("d.xml")]).unwrap_err();
    assert!(!error.to_string().contains("from the module"), "{error}");
    assert_eq!(db.snapshot().stats().unwrap().edges, 0);
}

#[test]
fn files_that_all_import_each_other_are_each_read_once() {
    const FILES: usize = 60;
    let imports: String = (0..FILES).map(|n| format!("IMPORT <s{n}>\n")).collect();
    let files = tempfile::tempdir().unwrap();
    for n in 0..FILES {
        let shape = format!("<S{n}> {{ <next> @<S{}> ? }}", (n + 1) % FILES);
        std::fs::write(
            files.path().join(format!("s{n}.shex")),
            imports.clone() + &shape,
        )
        .unwrap();
    }
    let schema = Schema::read(files.path().join("s0.shex")).unwrap();
    let names = schema.type_names();
    assert_eq!(names.iter().filter(|it| it.contains('S')).count(), FILES);
}

#[test]
fn a_shape_has_the_edges_of_those_that_it_extends_and_stands_in_for_them() {
    let schema = Schema::parse_shex(
        "PREFIX : <http://e/>
        ABSTRACT :Person { :name . }
        :Pilot EXTENDS @:Person CLOSED { :licence . }
        :Flight { :crew @:Person }",
    )
    .unwrap();
    let db = database(
        "g.ttl",
        r#"PREFIX : <http://e/>
        :amy :name "Amy" ; :licence "A1" .  :bob :name "Bob" .  :cy :licence "C3" .
        :dee :name "Dee" ; :licence "D4" ; :age 9 .
        :first :crew :amy .  :second :crew :bob ."#,
    );
    for (node, shape, fits) in [
        (":amy", ":Pilot", true),
        (":amy", ":Person", true),
        (":bob", ":Person", false),
        (":cy", ":Pilot", false),
        (":dee", ":Pilot", false),
        (":first", ":Flight", true),
        (":second", ":Flight", false),
    ] {
        let options = ValidationOptions::new().node(node, Some(shape));
        let validation = db.snapshot().validate_with(&schema, &options).unwrap();
        assert_eq!(validation.is_valid(), fits, "{node} as {shape}");
    }
}

#[test]
fn a_shape_cannot_extend_itself() {
    let error = Schema::parse_shex("<A> EXTENDS @<B> { } <B> EXTENDS @<A> { }").unwrap_err();
    assert!(error.to_string().contains("itself"), "{error}");
}

#[test]
fn other_schema_languages_are_refused_by_name() {
    let shacl = "@prefix sh: <http://www.w3.org/ns/shacl#> . <S> a sh:NodeShape .";
    let ddl = "CREATE NODE TABLE Person(name STRING, PRIMARY KEY (name));";
    for (name, text, language) in [
        ("shapes.ttl", shacl, "SHACL"),
        ("shapes.shex", shacl, "SHACL"),
        ("s.json", r#"{"type": "Schema", "shapes": []}"#, "ShExJ"),
        ("s.cypher", ddl, "Cypher"),
        ("s.dtd", "<!ELEMENT p - O (#PCDATA)>", "SGML"),
    ] {
        let files = folder(&[(name, text)]);
        let error = Schema::read(files.path().join(name)).unwrap_err();
        let help = error.diagnostic().help().unwrap();
        assert!(error.to_string().contains(language), "{error}");
        assert!(help.contains("ShExC") && help.contains("DTD"), "{help}");
    }
}
