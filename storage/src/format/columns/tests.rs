use super::*;

const SPELLINGS: &str = "0 -0 0.0 -0.0 7 -7 007 +7 1. .5 -.5 0.50 -0.05 1.2.3 1-2 --1 - . 1e5 x9 é9 \
    999999999999999999 -999999999999999999 1000000000000000000 9007199254740993 \
    0.1234567890123456 0.12345678901234567 0.0000000000000000000001 0.00000000000000000000001";

fn number(value: &[u8]) -> Option<f64> {
    let text = value.strip_prefix(b"\xFBn\xFE").unwrap_or(value);
    std::str::from_utf8(text).ok()?.parse().ok()
}

fn encode(values: &[Option<Vec<u8>>]) -> Vec<u8> {
    let mut encoder = ColumnEncoder::default();
    for (record, value) in values.iter().enumerate() {
        value.iter().for_each(|value| encoder.push(record, value));
    }
    encoder.finish(values.len())
}

#[test]
fn values_come_back_as_written_and_damage_never_panics() {
    let mut random = fastrand::Rng::with_seed(1);
    let spellings: Vec<&str> = SPELLINGS.split(' ').chain([""]).collect();
    let stems: [&[u8]; 3] = [b"", b"\xFBn\xFE", b"\xF9"];
    let mut buffer = Vec::new();
    for round in 0..300 {
        let few = random.choose_multiple(&spellings, 1 + round % 9);
        let value = |_| {
            let text = match random.u8(..round as u8 % 3 + 1) {
                0 => few[random.usize(..few.len())].to_string(),
                1 => format!(
                    "{}.{:02}",
                    random.i64(..) >> random.u8(..64),
                    random.u8(..100)
                ),
                _ => return None,
            };
            Some([stems[random.usize(..=round % 5 / 2)], text.as_bytes()].concat())
        };
        let values: Vec<_> = (0..[1, 2, 9, 300][round % 4]).map(value).collect();
        let mut block = encode(&values);
        let column = ColumnBlock::decode(&block, values.len()).unwrap();
        let mut numbers = Vec::new();
        column.append_numbers(number, &mut numbers);
        for (record, value) in values.iter().enumerate() {
            assert_eq!(column.value(record, &mut buffer), value.as_deref());
            let expected = value.as_deref().and_then(number).unwrap_or(f64::NAN);
            assert_eq!(numbers[record].to_bits(), expected.to_bits(), "{value:?}");
        }

        assert!(ColumnBlock::decode(&block[..block.len() - 1], values.len()).is_err());
        for _ in 0..10 {
            let at = random.usize(..block.len());
            block[at] = random.u8(..);
            if let Ok(column) = ColumnBlock::decode(&block, values.len()) {
                column.append_numbers(number, &mut numbers);
            }
        }
    }
}

#[test]
fn numbers_take_the_bits_that_their_range_needs() {
    let distance =
        |n: usize| Some([b"\xFBn\xFE", (5000 + n % 1000).to_string().as_bytes()].concat());
    let values: Vec<_> = (0..2048).map(distance).collect();
    assert!(encode(&values).len() < 2048 * 10 / 8 + 40);
}
