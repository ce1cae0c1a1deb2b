mod check;
mod export;
mod files;
mod fmt;
mod limits;
mod replay;
mod text;
mod understanding;
