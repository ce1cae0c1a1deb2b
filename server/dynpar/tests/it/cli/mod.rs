mod check;
mod export;
mod files;
mod fmt;
mod limits;
mod replay;
#[cfg(unix)]
mod terminal;
mod text;
mod understanding;
