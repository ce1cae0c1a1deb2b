mod certificates;
mod check;
mod claims;
mod export;
mod files;
mod fmt;
mod limits;
mod replay;
mod sarif;
mod synchronisation;
#[cfg(unix)]
mod terminal;
mod text;
mod understanding;
