//! Size against speed for the levels, as SVG.

use std::fmt::Write;

use crate::race::Standing;

const PANEL_WIDTH: f64 = 440.0;
const HEIGHT: f64 = 520.0;

/// The frame of a panel.
const LEFT: f64 = 60.0;
const RIGHT: f64 = PANEL_WIDTH - 30.0;
const TOP: f64 = 40.0;
const BOTTOM: f64 = HEIGHT - 50.0;

/// The names and the results of our levels, and of the peers.
pub(crate) type Marks = [Vec<(String, Standing)>; 2];

/// For each side: its colour, the fill of its marks, and where a label stands from its mark.
const STYLES: [(&str, &str, f64, &str); 2] =
    [("#2059b8", "#2059b8", 1.0, "start"), ("#555", "white", -1.0, "end")];

fn text(x: f64, y: f64, style: &str, words: &str) -> String {
    let words = words.replace('&', "&amp;").replace('<', "&lt;");
    format!("<text x='{x:.1}' y='{y:.1}' {style}>{words}</text>\n")
}

fn panel(title: &str, marks: &Marks, speed: fn(&Standing) -> f64) -> String {
    let span = |of: &dyn Fn(&Standing) -> f64| {
        let values = marks.iter().flatten().map(|(_, standing)| of(standing));
        (values.clone().fold(f64::MAX, f64::min).floor(), values.fold(f64::MIN, f64::max).ceil())
    };
    let (slowest, fastest) = span(&|it| speed(it).log10() - 0.3);
    let (least, most) = span(&|it| it.percent);
    let fastest = fastest.max(span(&|it| speed(it).log10()).1);
    let least = least - 1.0;
    let most = most + 1.0;
    let x = |decade: f64| LEFT + (RIGHT - LEFT) * (decade - slowest) / (fastest - slowest);
    let y = |percent: f64| BOTTOM - (BOTTOM - TOP) * (percent - least) / (most - least);

    let mut svg = text(LEFT, TOP - 14.0, "font-weight='bold'", title);
    let middle = "text-anchor='middle'";
    for decade in (slowest as i32..=fastest as i32).map(f64::from) {
        let _ = write!(svg, "<path d='M{:.1} {TOP}V{BOTTOM}' stroke='#ddd'/>", x(decade));
        svg += &text(x(decade), BOTTOM + 17.0, middle, &10f64.powf(decade).to_string());
    }
    for percent in
        (least as i32..=most as i32).step_by(((most - least) as usize).div_ceil(8)).map(f64::from)
    {
        let _ = write!(svg, "<path d='M{LEFT} {:.1}H{RIGHT}' stroke='#ddd'/>", y(percent));
        svg += &text(LEFT - 7.0, y(percent) + 4.0, "text-anchor='end'", &percent.to_string());
    }
    svg += &text((LEFT + RIGHT) / 2.0, BOTTOM + 38.0, middle, "MB/s, on one thread");
    svg += &text(
        -(TOP + BOTTOM) / 2.0,
        20.0,
        "text-anchor='middle' transform='rotate(-90)'",
        "size, % of the data",
    );
    for (side, (colour, fill, way, anchor)) in STYLES.into_iter().enumerate() {
        for (name, standing) in &marks[side] {
            let x = x(speed(standing).log10());
            let y = y(standing.percent);
            let _ = write!(
                svg,
                "<circle cx='{x:.1}' cy='{y:.1}' r='4' fill='{fill}' stroke='{colour}' stroke-width='1.5'/>"
            );
            svg += &text(
                x + 8.0 * way,
                y + 4.0 + 5.0 * way,
                &format!("fill='{colour}' text-anchor='{anchor}'"),
                name,
            );
        }
    }
    svg
}

pub(crate) fn draw(data: &str, marks: &Marks) -> String {
    let encoding = panel(&format!("Encoding {data}"), marks, |it| it.encode);
    let decoding = panel(&format!("Decoding {data}"), marks, |it| it.decode);
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{}' height='{HEIGHT}' font-family='sans-serif' font-size='12'>\n\
         <rect width='100%' height='100%' fill='white'/>\n{encoding}<g transform='translate({PANEL_WIDTH})'>\n{decoding}</g>\n</svg>\n",
        2.0 * PANEL_WIDTH
    )
}
