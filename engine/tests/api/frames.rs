//! Tables of typed columns: those in memory, and Parquet.

use wendb::{Database, LoadOptions, TableColumn, TableFields, TablePart, TermKind};

use crate::assert_answers;

/// So many rows, whose columns a function writes.
struct Part(usize, fn(usize, &mut TableFields));

impl TablePart for Part {
    fn rows(&self) -> usize {
        self.0
    }

    fn write_column(&self, column: usize, fields: &mut TableFields) {
        self.1(column, fields);
    }
}

fn loaded(columns: &[TableColumn], part: Part, options: &LoadOptions) -> Database {
    let db = Database::temporary().unwrap();
    let parts = std::iter::once(Ok(Box::new(part) as _));
    db.load_table(columns, parts, options).unwrap();
    db
}

fn text(heading: &str) -> TableColumn {
    TableColumn::new(heading, TermKind::String)
}

#[test]
fn the_items_of_a_list_stay_apart_whatever_they_hold() {
    let part = Part(3, |column, fields| {
        if column == 0 {
            return ["a", "b", "c"].into_iter().for_each(|id| fields.push(id));
        }
        fields.push(r"one;two\;three");
        fields.push_list([r"C:\", "", r"x\;y"]);
        fields.push("");
    });
    let columns = [text("id"), text("tags").of_lists()];
    assert_answers(
        &loaded(&columns, part, &LoadOptions::new().id("id")),
        &[
            ("a tags ?t", r#""one", "two;three""#),
            ("b tags ?t", r#""C:\\", "x\\;y""#),
            ("c tags ?t", ""),
        ],
    );
}

#[test]
fn a_column_of_durations_needs_no_type_in_its_heading() {
    let part = Part(2, |column, fields| match column {
        0 => ["a", "b"].into_iter().for_each(|id| fields.push(id)),
        1 => [90_000_000_000_000, -500_000_000]
            .into_iter()
            .for_each(|length| fields.push_duration(length)),
        _ => ["b", "c"].into_iter().for_each(|id| fields.push(id)),
    });
    let columns = [text("from"), TableColumn::of_durations("takes"), text("to")];
    assert_answers(
        &loaded(&columns, part, &LoadOptions::new()),
        &[(
            "SELECT ?t { ?a edge ?b {| takes ?t |} }",
            r#""-PT0.5S"^^xsd:dayTimeDuration, "P1DT1H"^^xsd:dayTimeDuration"#,
        )],
    );
}

#[cfg(feature = "parquet")]
#[test]
fn the_items_of_a_list_in_parquet_stay_apart() {
    use parquet::data_type::ByteArrayType;

    let schema = "message rows {
        required binary id (STRING);
        required group tags (LIST) { repeated group list { required binary element (STRING); } }
    }";
    let file = parquet_file(schema, |place, column| {
        let writer = column.typed::<ByteArrayType>();
        match place {
            0 => writer.write_batch(&["a".into()], None, None),
            _ => writer.write_batch(&[r"C:\".into(), "x;y".into()], Some(&[1, 1]), Some(&[0, 1])),
        }
        .unwrap();
    });
    let db = Database::temporary().unwrap();
    let options = LoadOptions::new().id("id");
    crate::try_load(&db, "t.parquet", file, &options).unwrap();
    assert_answers(&db, &[("a tags ?t", r#""C:\\", "x;y""#)]);
}

/// Parquet with this `schema`, whose columns `write` fills in turn.
#[cfg(feature = "parquet")]
fn parquet_file(
    schema: &str,
    write: impl Fn(usize, &mut parquet::file::writer::SerializedColumnWriter),
) -> Vec<u8> {
    let schema = parquet::schema::parser::parse_message_type(schema).unwrap();
    let mut file = parquet::file::writer::SerializedFileWriter::new(
        Vec::new(),
        schema.into(),
        Default::default(),
    )
    .unwrap();
    let mut group = file.next_row_group().unwrap();
    let mut place = 0;
    while let Some(mut column) = group.next_column().unwrap() {
        write(place, &mut column);
        column.close().unwrap();
        place += 1;
    }
    group.close().unwrap();
    file.into_inner().unwrap()
}

#[cfg(feature = "parquet")]
#[test]
fn the_lists_of_old_programs_are_several_values() {
    use parquet::data_type::Int32Type;

    let schema = "message rows {
        required int32 id;
        repeated int32 bare;
        required group short (LIST) { repeated int32 element; }
        required group avro (LIST) { repeated group array { required int32 n; } }
    }";
    let file = parquet_file(schema, |place, column| {
        let writer = column.typed::<Int32Type>();
        match place {
            0 => writer.write_batch(&[7, 8], None, None),
            _ => writer.write_batch(&[1, 2], Some(&[1, 1, 0]), Some(&[0, 1, 0])),
        }
        .unwrap();
    });
    let db = Database::temporary().unwrap();
    crate::try_load(&db, "t.parquet", file, &LoadOptions::new().id("id")).unwrap();
    assert_answers(
        &db,
        &[
            ("<7> bare ?v", "1, 2"),
            ("<7> short ?v", "1, 2"),
            ("<7> avro ?v", r#""{n: 1}", "{n: 2}""#),
            ("<8> bare|short|avro ?v", ""),
        ],
    );
}

#[cfg(feature = "parquet")]
#[test]
fn a_time_of_day_past_midnight_is_refused() {
    use parquet::data_type::Int32Type;

    const HOUR: i32 = 3_600_000;
    let schema = "message rows { required int32 id; required int32 takes (TIME_MILLIS); }";
    let file = parquet_file(schema, |_, column| {
        let writer = column.typed::<Int32Type>();
        writer.write_batch(&[25 * HOUR], None, None).unwrap();
    });
    let db = Database::temporary().unwrap();
    let error = crate::try_load(&db, "t.parquet", file, &LoadOptions::new().id("id")).unwrap_err();
    assert!(
        error
            .to_string()
            .contains("`takes` is outside the 24 hours"),
        "{error}"
    );
}

#[cfg(feature = "parquet")]
#[test]
fn typed_values_in_memory_and_in_parquet_differ_only_in_notation() {
    use parquet::data_type::{ByteArrayType, DoubleType, Int32Type, Int64Type};
    use parquet::file::writer::SerializedFileWriter;
    use wendb::TableValue;

    /// The last day of the year 9999, which tables use for "no end".
    const LAST_DAY: i32 = 2_932_896;
    let schema = "message rows {
        required binary id (STRING);
        required binary price (DECIMAL(5, 2));
        required int32 until (DATE);
        required int64 at (TIMESTAMP(MILLIS, true));
        required double size;
    }";
    let schema = parquet::schema::parser::parse_message_type(schema).unwrap();
    let mut file =
        SerializedFileWriter::new(Vec::new(), schema.into(), Default::default()).unwrap();
    let mut group = file.next_row_group().unwrap();
    macro_rules! write_column {
        ($of:ty, $value:expr) => {
            let mut column = group.next_column().unwrap().unwrap();
            column
                .typed::<$of>()
                .write_batch(&[$value], None, None)
                .unwrap();
            column.close().unwrap();
        };
    }
    write_column!(ByteArrayType, "a".into());
    write_column!(ByteArrayType, (-350_i16).to_be_bytes().to_vec().into());
    write_column!(Int32Type, LAST_DAY);
    write_column!(Int64Type, 1500);
    write_column!(DoubleType, 7.0);
    group.close().unwrap();
    let options = LoadOptions::new().id("id");
    let from_parquet = Database::temporary().unwrap();
    crate::try_load(
        &from_parquet,
        "t.parquet",
        file.into_inner().unwrap(),
        &options,
    )
    .unwrap();

    let columns = [
        text("id"),
        TableColumn::new("price", TermKind::Decimal),
        TableColumn::new("until", TermKind::Date),
        TableColumn::new("at", TermKind::DateTime),
        TableColumn::new("size", TermKind::Double),
    ];
    let part = Part(1, |column, fields| {
        let row = [
            TableValue::Text("a"),
            TableValue::Decimal {
                digits: -350,
                scale: 2,
            },
            TableValue::Date {
                days: LAST_DAY.into(),
            },
            TableValue::Timestamp {
                nanoseconds: 1_500_000_000,
                is_utc: true,
            },
            TableValue::Double(7.0),
        ];
        fields.push_value(row[column]);
    });
    let from_memory = loaded(&columns, part, &options);

    for (db, seconds, size) in [(from_parquet, "01.5", "7.0"), (from_memory, "01.500", "7")] {
        assert_answers(
            &db,
            &[
                ("a price ?v", "-3.50"),
                ("a until ?v", r#""9999-12-31"^^xsd:date"#),
                (
                    "a at ?v",
                    &format!(r#""1970-01-01T00:00:{seconds}Z"^^xsd:dateTime"#),
                ),
                ("a size ?v", &format!(r#""{size}"^^xsd:double"#)),
            ],
        );
    }
}
