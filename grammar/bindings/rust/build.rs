fn main() {
    let sources = ["src/parser.c", "src/scanner.c"];
    let mut build = cc::Build::new();
    build.std("c11").include("src").files(sources).flag_if_supported("-utf-8").compile("dynpar");
    for source in sources {
        println!("cargo:rerun-if-changed={source}");
    }
}
