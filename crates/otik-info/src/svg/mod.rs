//! Pictures. They tell things apart by shape and not by colour alone, so they survive a grey printer.

mod chart;
mod tree;

pub(crate) use chart::{Axis, Chart, Point, Series, Stroke, draw_charts};
pub(crate) use tree::{Leaf, Node, draw_code_trees};

/// About how wide a letter is.
const LETTER_WIDTH: f64 = 7.4;

fn width_of(text: &str) -> f64 {
    text.chars().count() as f64 * LETTER_WIDTH
}

/// `text` with markup and control characters escaped, so that it is safe inside an SVG element.
fn escape(text: &str) -> String {
    let letter = |letter: char| match letter {
        '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(letter)),
        _ if crate::report::is_safe(letter) => letter.into(),
        _ => letter.escape_default().collect(),
    };
    text.chars().map(letter).collect()
}

fn text(x: f64, y: f64, anchor: &str, content: &str) -> String {
    format!("<text x='{x:.1}' y='{y:.1}' text-anchor='{anchor}'>{}</text>\n", escape(content))
}

fn line((x1, y1): (f64, f64), (x2, y2): (f64, f64), style: &str) -> String {
    format!("<path d='M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}' {style}/>\n")
}

fn document(title: &str, (width, height): (f64, f64), body: &str) -> String {
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width:.0}' height='{height:.0}' viewBox='0 0 {width:.0} {height:.0}' \
         font-family='sans-serif' font-size='13'>\n<title>{}</title>\n<rect width='100%' height='100%' fill='white'/>\n{body}</svg>\n",
        escape(title)
    )
}
