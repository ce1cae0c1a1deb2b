mod check;
mod export;
mod files;
mod fmt;
mod limits;
mod replay;
mod sarif;
#[cfg(unix)]
mod terminal;
mod text;
mod understanding;
