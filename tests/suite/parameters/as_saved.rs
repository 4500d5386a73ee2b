//! Decks as editors and word processors save them.

use tempora::ParameterList;

use super::read;

const YAML: &str = "Model:\n  States: {débit: -1.5e-3}\n\n  Equations:\n    - débit' = 1\n";

fn from_bytes(bytes: impl IntoIterator<Item = u8>) -> ParameterList {
    ParameterList::from_bytes(&bytes.into_iter().collect::<Vec<_>>(), "deck").unwrap()
}

#[test]
fn every_encoding_gives_the_same_list() {
    let clean = read(YAML);
    for text in [YAML.to_owned(), clean.to_xml()] {
        for text in [format!("\u{feff}{text}"), text.clone()] {
            assert_eq!(read(&text), clean);
            assert_eq!(from_bytes(text.encode_utf16().flat_map(u16::to_le_bytes)), clean);
            assert_eq!(from_bytes(text.encode_utf16().flat_map(u16::to_be_bytes)), clean);
            assert_eq!(from_bytes(text.chars().flat_map(|c| u32::from(c).to_le_bytes())), clean);
            assert_eq!(from_bytes(text.chars().flat_map(|c| u32::from(c).to_be_bytes())), clean);
        }
        assert_eq!(from_bytes(text.chars().map(|c| c as u8)), clean);
    }
}

#[test]
fn a_stray_byte_or_a_markdown_fence_changes_nothing_else() {
    assert_eq!(from_bytes(YAML.bytes().chain(*b"# 20 \xb0C")), read(YAML));
    assert_eq!(read(&format!("```yaml\n{YAML}```\n")), read(YAML));
}

#[test]
fn a_declared_code_page_is_obeyed() {
    let xml = b"<?xml version='1.0' encoding='windows-1253'?>
        <ParameterList><Parameter name='\xe1' type='int' value='1'/></ParameterList>";
    assert_eq!(from_bytes(*xml), read("α: 1"));
}

#[test]
fn line_ends_spaces_dashes_and_accents_do_not_matter() {
    let clean = read(YAML);
    let changes = [
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("\n", " \t\n\t\n"),
        (" ", "\u{a0}"),
        (": ", ":\t"),
        ("-", "\u{2212}"),
        ("-", "\u{2013}"),
        ("é", "e\u{301}"),
        ("States", "States\u{200b}"),
    ];
    for text in [YAML.to_owned(), clean.to_xml()] {
        for (from, to) in changes {
            assert_eq!(read(&text.replace(from, to)), clean, "{to:?}");
        }
    }
}

#[test]
fn curly_quotes_are_quotes_but_a_prime_is_a_prime() {
    let curly = "“a”: ‘x’ = 1’\nb: {c: “max(x, y)”, d: [„1“, «2»]} # “e”\nf: x’ = y’\ng: 'h, “i”'";
    let straight =
        "a: 'x’ = 1'\nb: {c: 'max(x, y)', d: ['1', '2']}\nf: x’ = y’\ng: \"h, \\u201ci\\u201d\"";
    assert_eq!(read(curly), read(straight));
}

#[test]
fn what_is_not_text_is_refused() {
    for bytes in [&b"PK\x03\x04\0\0x"[..], b"\xff\xfea\0:", b"\xff\xfe\0\0a\0\0"] {
        assert!(
            ParameterList::from_bytes(bytes, "deck").unwrap_err().to_string().contains("UTF-8")
        );
    }
}
