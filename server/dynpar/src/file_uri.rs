//! Paths as URIs and back, as RFC 8089 has them.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// A `file:` URI for an absolute path, and a relative reference for any other.
pub(crate) fn from_path(path: &str) -> String {
    if cfg!(windows) { from_windows_path(path) } else { from_unix_path(path) }
}

/// `None` if this is no `file:` URI of a path that this system can name.
pub(crate) fn to_path(uri: &str) -> Option<String> {
    let (host, path) = host_and_path(uri)?;
    if cfg!(windows) { Some(windows_path(&host, &path)) } else { host.is_empty().then_some(path) }
}

fn escaped(text: &str) -> String {
    utf8_percent_encode(text, ESCAPED).to_string()
}

fn from_unix_path(path: &str) -> String {
    match path.starts_with('/') {
        true => format!("file:///{}", escaped(path.trim_start_matches('/'))),
        false => escaped(path.trim_start_matches("./").trim_start_matches('/')),
    }
}

fn from_windows_path(path: &str) -> String {
    let slashed = path.replace('\\', "/");
    let plain = slashed.strip_prefix("//?/").or(slashed.strip_prefix("//./"));
    let on_a_host = plain.map_or(slashed.strip_prefix("//"), |plain| plain.strip_prefix("UNC/"));
    if let Some(host_and_path) = on_a_host {
        return format!("file://{}", escaped(host_and_path));
    }
    let path = plain.unwrap_or(&slashed);
    match path.split_once(":/") {
        Some((drive, rest)) if drive.len() == 1 => format!("file:///{drive}:/{}", escaped(rest)),
        _ => from_unix_path(path),
    }
}

/// Both decoded. The host is empty for this machine.
fn host_and_path(uri: &str) -> Option<(String, String)> {
    let (_, rest) =
        uri.split_once(':').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("file"))?;
    let (host, path) = match rest.strip_prefix("//") {
        Some(rest) => rest.split_at(rest.find('/')?),
        None => ("", rest),
    };
    let host = if host.eq_ignore_ascii_case("localhost") { "" } else { host };
    let decoded = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
    path.starts_with('/').then(|| (decoded(host), decoded(path)))
}

fn windows_path(host: &str, path: &str) -> String {
    let path = match host {
        "" if path.get(2..3) == Some(":") => path[1..].to_owned(),
        "" => path.to_owned(),
        host => format!("//{host}{path}"),
    };
    path.replace('/', "\\")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_windows_path_has_its_uri() {
        for (path, uri) in [
            (r"\\server\share\a b.dpp", "file://server/share/a%20b.dpp"),
            (r"C:\models\é#.dpp", "file:///C:/models/%C3%A9%23.dpp"),
        ] {
            assert_eq!(from_windows_path(path), uri);
            let (host, rest) = host_and_path(uri).expect("a file URI");
            assert_eq!(windows_path(&host, &rest), path);
        }
        assert_eq!(from_windows_path(r"\\?\UNC\server\share\a.dpp"), "file://server/share/a.dpp");
        assert_eq!(from_windows_path(r"\\?\C:\a.dpp"), "file:///C:/a.dpp");
        assert_eq!(from_windows_path(r".\models\a.dpp"), "models/a.dpp");
    }

    #[test]
    fn a_unix_path_keeps_its_backslashes_and_colons() {
        assert_eq!(from_unix_path(r"/a\b/c:.dpp"), "file:///a%5Cb/c%3A.dpp");
        assert_eq!(from_unix_path("./a:b.dpp"), "a%3Ab.dpp");
        for uri in ["file:///a%20b", "file:/a b", "FILE://localhost/a%20b"] {
            assert_eq!(host_and_path(uri), Some((String::new(), "/a b".to_owned())));
        }
        assert_eq!(host_and_path("untitled:Untitled-1"), None);
    }
}
