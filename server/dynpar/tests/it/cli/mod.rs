mod check;
mod files;
mod limits;
mod text;
