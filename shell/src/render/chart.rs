//! A bar chart of typed against untyped times, as SVG. Times span orders of magnitude, so the
//! scale is logarithmic.

use std::fmt::Write;

use wendb::text::visible;

const WIDTH: f64 = 900.0;
const LEFT: f64 = 20.0;
/// The right margin leaves room for the figure at the end of the longest bar.
const PLOT: f64 = WIDTH - LEFT - 100.0;
const TOP: f64 = 60.0;
const ROW: f64 = 58.0;
const BAR: f64 = 14.0;
const MODES: [(&str, &str); 2] = [("typed", "#1f6fb2"), ("untyped", "#d98324")];

fn escaped(text: &str) -> String {
    let text = visible(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

/// `rows` are statements with their typed and untyped milliseconds; `None` timed out.
pub fn chart(rows: &[(&str, [Option<f64>; 2])]) -> String {
    let decades = || {
        rows.iter()
            .flat_map(|(_, times)| times)
            .flatten()
            .map(|time| time.max(1e-4).log10())
    };
    let low = decades().reduce(f64::min).unwrap_or(0.0).floor() as i32 - 1;
    let high = decades().reduce(f64::max).unwrap_or(0.0).ceil() as i32;
    let x = |decade: f64| LEFT + PLOT * (decade - f64::from(low)).max(0.0) / f64::from(high - low);
    let height = TOP + ROW * rows.len() as f64 + 10.0;

    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" font-family=\"sans-serif\" font-size=\"12\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n"
    );
    for ((name, colour), left) in MODES.into_iter().zip([LEFT, LEFT + 80.0]) {
        let _ = writeln!(
            svg,
            "<rect x=\"{left}\" y=\"10\" width=\"{BAR}\" height=\"{BAR}\" fill=\"{colour}\"/><text x=\"{}\" y=\"21\">{name}</text>",
            left + 20.0
        );
    }
    for decade in low + 1..=high {
        let (x, digits) = (x(decade.into()), (-decade).max(0) as usize);
        let _ = writeln!(
            svg,
            "<line x1=\"{x:.1}\" x2=\"{x:.1}\" y1=\"{}\" y2=\"{height}\" stroke=\"#ddd\"/>",
            TOP - 8.0
        );
        let _ = writeln!(
            svg,
            "<text x=\"{x:.1}\" y=\"{}\" text-anchor=\"middle\" fill=\"#555\">{:.digits$} ms</text>",
            TOP - 14.0,
            10f64.powi(decade)
        );
    }
    for (index, (statement, times)) in rows.iter().enumerate() {
        let top = TOP + ROW * index as f64;
        let _ = writeln!(
            svg,
            "<text x=\"{LEFT}\" y=\"{}\" font-family=\"monospace\">{}</text>",
            top + 12.0,
            escaped(statement)
        );
        for ((time, (_, colour)), y) in times.iter().zip(MODES).zip([top + 18.0, top + 20.0 + BAR])
        {
            let (end, opacity, figure) = time
                .map_or((LEFT + PLOT, 0.3, "timeout".to_owned()), |time| {
                    (x(time.log10()), 1.0, format!("{time:.3} ms"))
                });
            let _ = writeln!(
                svg,
                "<rect x=\"{LEFT}\" y=\"{y}\" width=\"{:.1}\" height=\"{BAR}\" fill=\"{colour}\" opacity=\"{opacity}\"/>",
                end - LEFT
            );
            let _ = writeln!(
                svg,
                "<text x=\"{:.1}\" y=\"{}\">{figure}</text>",
                end + 5.0,
                y + 11.0
            );
        }
    }
    svg + "</svg>\n"
}
