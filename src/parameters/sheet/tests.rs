use super::Sheet;

/// The named columns row by row, or all of them.
fn read(bytes: impl AsRef<[u8]>, names: &[&str]) -> Result<Vec<f64>, String> {
    let sheet = Sheet::from_bytes(bytes.as_ref(), "a.csv")?;
    let block = sheet.block(names)?;
    let named = names.iter().map(|name| block.column(name)).collect::<Result<Vec<_>, _>>()?;
    block.numbers(if names.is_empty() { &block.columns } else { &named })
}

#[track_caller]
fn assert_refused(text: &str, names: &[&str], phrase: &str) {
    let message = read(text, names).unwrap_err();
    assert!(message.contains(phrase) && message.contains("a.csv"), "{text:?}: {message}");
}

#[test]
fn a_file_is_read_however_it_was_saved() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let texts = [
        "t,y\n0.5,-2\n1,1.25",
        "t;y\r\n0,5;-2\r\n1;1,250\r\n",
        "t\ty\r0.5\t−2\r1\t125e-2\r",
        "\u{feff}\"t\",\"y\"\n\"0,5\",\"-2\"\n\"1\",\"1,25\"\n",
        "Rain, by hour; 2024\nStation;17\n\n;;\nt;y;\n0.5;-2;\n\n1;1.25;\n;;\n",
        "sep=|\nt|y\n0,5|-2\n1|1,25\n",
        " t , \"y\"\n 0.5 ,\t-2\n1\u{a0}, \"1.25\"\n\u{1a}",
        ",,\n,t,y\n,0.5,-2\n,1,1.25\n",
        "# t,y\n5.0e-01,-2.0e+00\n1.0e+00,1.25e+00\n",
    ];
    let mut files: Vec<_> = texts.iter().map(|text| text.as_bytes().to_vec()).collect();
    files.extend([
        utf16("\u{feff}t\ty\r\n0,5\t-2\r\n1\t1,25"),
        b"\xb0C\nt,y\n.5,-2\n1,1.25".to_vec(),
    ]);
    for file in files {
        for names in [&["t", "y"][..], &[]] {
            let shown = String::from_utf8_lossy(&file);
            assert_eq!(read(&file, names), Ok(vec![0.5, -2.0, 1.0, 1.25]), "{shown:?}");
        }
    }
}

#[test]
fn unused_columns_may_hold_anything() {
    let text = "day,t,note,2024,y\nMon,0,\"a, b;\nc\",NaN,1\nTue,1,5\" pipe;3,,2\n";
    assert_eq!(read(text, &["t", "y"]), Ok(vec![0.0, 1.0, 1.0, 2.0]));
    assert_eq!(read("t;y;version\n0;1,5;2.5\n1;1,125;3.1", &["y"]), Ok(vec![1.5, 1.125]));
}

#[test]
fn a_mark_that_may_group_thousands_needs_other_numbers_to_settle_it() {
    assert_eq!(read("0,1.234\n1,2", &[]), Ok(vec![0.0, 1.234, 1.0, 2.0]));
    assert_eq!(read("1.000\t1.234\n2.000\t5.678", &[]), Ok(vec![1.0, 1.234, 2.0, 5.678]));
    assert_eq!(read("0;1.234\n1;0.125", &[]), Ok(vec![0.0, 1.234, 1.0, 0.125]));
    for text in [
        "t;y\n0;1,234\n1;987",
        "t;y\n0;1.234\n1;987",
        "t;y\n0,5;1.234\n1;2.345",
        "t\ty\n0\t1.234\n1\t987",
        "t,y\n0.5,\"1,234\"\n1,987",
    ] {
        assert_refused(text, &["y"], "row 2, column `y`: `1");
        assert_refused(text, &["y"], "may mean 1.234 or 1234");
    }
    for number in ["1.234,5", "1,234.5", "1 234", "1'234", "1,234,567"] {
        assert_refused(&format!("t;y\n0;{number}"), &["y"], "without thousands separators");
    }
}

#[test]
fn a_mistake_gives_its_row() {
    for (text, phrase) in [
        ("t,y\r\n\r\n\r\n0,1\r\n\r\n1,\r\n", "row 6, column `y`: the cell is empty"),
        ("sep=;\nt;y\n0;1\n1", "row 4, column `y`: the cell is empty"),
        ("\"a\nb\"\nt,y\n0,NaN", "row 4, column `y`: `NaN` is not a number"),
        ("t,y\n0,1e999", "row 2, column `y`: `1e999` is too large"),
        ("t,y\n0,1\nTotal,1", "row 3, column `t`: `Total` is not a number"),
        ("t,y\n0,1\n1,2,5", "row 3: it has 3 cells, but the header in row 1 has 2"),
        ("t,y,note\n0,1,\"a\n1,2,b\n2,3,c", "row 2: a quote opens here"),
        ("t,y,y\n0,1,2", "row 1: two columns are named `y`"),
        ("t,Y\n0,1", "row 1: no column is named `y`; did you mean `Y`?"),
        ("0,1\n1,2", "has no header"),
        ("t,y\n", "no rows of numbers"),
        ("", "no rows of numbers"),
        ("PK\x03\x04", "workbook"),
    ] {
        assert_refused(text, &["t", "y"], phrase);
    }
}

#[test]
fn a_damaged_first_row_is_not_taken_for_a_header() {
    for first in ["O,1", "0,abc", "NaN,NaN", "5%,3%", "0,"] {
        assert_refused(&format!("{first}\n1,2\n2,3"), &[], "row 1");
    }
}

#[test]
fn what_is_no_data_file_is_refused_unread() {
    let folder = tempfile::tempdir().unwrap();
    let refusal = |path: &std::path::Path| Sheet::open(path, "a.csv").unwrap_err();
    assert!(refusal(folder.path()).contains("a directory"));
    let large = folder.path().join("large.csv");
    std::fs::File::create(&large).unwrap().set_len((256 << 20) + 1).unwrap();
    assert!(refusal(&large).contains("limit of 256 MiB"));
    assert!(read(",".repeat(20_000_001), &[]).unwrap_err().contains("limit of 20000000 cells"));
    #[cfg(unix)]
    assert!(refusal("/dev/null".as_ref()).contains("a device"));
}
