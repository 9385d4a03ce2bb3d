//! Formats and encodings.

use otik_info::Charset;
use otik_info::identify::Identity;

const RUSSIAN: &str = "Вечером над рекой поднялся туман. Старый паромщик долго глядел на другой берег, потом \
    махнул рукой и пошёл домой. Дома его ждали внуки, горячий чай и письмо от брата, которое он \
    перечитывал уже третью неделю. Я спросил, о чём оно, но старик только улыбнулся.";

fn saved(name: &str, text: &str) -> (Charset, Vec<u8>) {
    let charset: Charset = name.parse().unwrap();
    (charset, charset.encode(text).unwrap())
}

#[test]
fn russian_is_known_in_every_encoding() {
    let wide = ["UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"];
    let narrow = ["KOI8-R", "ISO-8859-5", "IBM866", "windows-1251", "x-mac-cyrillic"];
    let cases = wide
        .iter()
        .chain(&narrow)
        .map(|name| (name, ""))
        .chain(wide.iter().map(|name| (name, "\u{feff}")));
    for (name, mark) in cases {
        let found = Identity::of(&saved(name, &format!("{mark}{RUSSIAN}")).1);
        assert_eq!(found.charset.map(|it| it.to_string()).as_deref(), Some(*name));
        assert_eq!(
            (found.format, found.is_russian, found.has_mark),
            ("text", true, !mark.is_empty())
        );
        assert_eq!(found.rivals, []);
    }
}

#[test]
fn encodings_that_agree_on_a_text_are_both_named() {
    let (windows, bytes) = saved("windows-1251", "над рекой туман и тишина");
    let found = Identity::of(&bytes);
    assert_eq!(
        (found.charset, found.rivals),
        (Some(windows), vec!["x-mac-cyrillic".parse().unwrap()])
    );
}

#[test]
fn other_languages_are_not_russian() {
    let texts = [
        ("utf-8", "The ferryman looked at the far bank for a long time."),
        ("utf-16le", "The ferryman looked at the far bank for a long time."),
        ("windows-1252", "Le passeur a regardé longtemps l'autre côté de la rivière, très étonné."),
        (
            "windows-1251",
            "Увечері над річкою піднявся туман, і старий поромник пішов додому до своїх онуків.",
        ),
        (
            "windows-1253",
            "Το βράδυ σηκώθηκε ομίχλη πάνω από το ποτάμι και ο γέρος βαρκάρης γύρισε στο σπίτι του.",
        ),
    ];
    for (name, text) in texts {
        let found = Identity::of(&saved(name, text).1);
        assert_eq!((found.format, found.is_russian), ("text", false), "{text}");
    }
}

#[test]
fn formats_are_known_by_their_signatures() {
    let archive = otik_container::compress(b"data", &otik_container::Options::new()).unwrap();
    let files: [(&[u8], _); 6] = [
        (b"\x89PNG\r\n\x1a\n\0\0", "png"),
        (b"%PDF-1.7\n", "pdf"),
        (b"\x1f\x8b\x08\0", "gzip"),
        (&archive, "otik"),
        (b"", "empty"),
        (&otik_testkit::data::noise(1000, 1), "unknown"),
    ];
    for (bytes, format) in files {
        assert_eq!(Identity::of(bytes).format, format);
    }
}
